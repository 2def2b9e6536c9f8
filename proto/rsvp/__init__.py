"""RSVP-TE with GMPLS, SONET and shared-mesh restoration."""
