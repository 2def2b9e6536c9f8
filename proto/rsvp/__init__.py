"""RSVP-TE with GMPLS and shared-mesh restoration."""
