"""The two ways to run the nodes: in network namespaces, or in the simulator."""
