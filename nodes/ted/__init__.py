"""What a border knows of the network, and what every node advertises."""
