"""The driver that runs all nodes in one process, on a virtual clock."""
