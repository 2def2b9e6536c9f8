"""Version 1 of the gRPC API. scripts/stubs writes the stubs from node.proto."""
