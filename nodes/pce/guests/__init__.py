"""PCEP with outside programs. A border is a PCE for their requests, and a PCC for a controller."""
