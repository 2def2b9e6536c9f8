"""One reader for each topology format. Each adds a file's contents to a TopologyBuilder."""
