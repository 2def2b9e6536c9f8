"""What all of a node's protocol machines use: events, actions, timers and configuration."""
