"""One reader for each format of topology. Each takes a file's text, and fills in a Draft."""
