"""A lab as a map: its layout, the live page, and drawings."""
