"""Studies: sweeps, the paper's figures, and the scaling of routing updates."""
