"""One node: protocol state machines free of I/O, and the daemon that joins them to the kernel."""
