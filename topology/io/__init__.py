"""The files that users write: lab files and traces."""
