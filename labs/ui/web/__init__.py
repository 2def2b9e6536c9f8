"""Shows a lab as a map: computes the layout, serves the live page, and writes drawings."""
