"""Capture files: writing them, reading them, and counting what they hold."""
