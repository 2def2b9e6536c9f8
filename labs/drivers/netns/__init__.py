"""The real lab: a supervisor, and one daemon for each node in its own network namespace."""
