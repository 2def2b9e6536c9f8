"""One deterministic layout for the page and for drawings. Its unit is a pixel, and y runs down."""
