"""The driver that runs a node as a process, on real sockets and the real clock."""
