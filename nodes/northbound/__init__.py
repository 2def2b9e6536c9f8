"""The operator's interface: it turns the messages of node.proto into calls, and back."""
