"""Switching types: what a link holds, admits, shares and labels."""
