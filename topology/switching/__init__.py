"""Switching types: what a link holds, admits, shares and labels, for each technology.

interface.py says what a switching type provides, and sonet.py is the one for SONET time slots.
Their wire formats are in proto/, which this folder does not import.
"""
