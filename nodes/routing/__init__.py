"""What a node advertises and learns, and the connections that a border routes on it."""
