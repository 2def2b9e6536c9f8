"""Experiments: sweeps, the paper's figures, and the scaling study."""
