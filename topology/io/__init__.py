"""Reads and writes lab files and traces, and imports topologies in other tools' formats."""
