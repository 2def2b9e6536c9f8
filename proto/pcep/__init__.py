"""The Path Computation Element Protocol."""
