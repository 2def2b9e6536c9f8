"""The deterministic layout that the page and drawings share. Units are pixels, and y runs down."""
