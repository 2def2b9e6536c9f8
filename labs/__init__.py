"""Many nodes: namespaces, the simulator, capture, audit, benchmarks and the command line."""
