"""Connections at their ingress: routing, set-up, release, and recovery after a restart."""
