"""Connections at their source: routing, set-up, protection and release."""
