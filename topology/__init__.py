"""The network as mathematics: its model, file formats, switching types and routing algorithms."""
