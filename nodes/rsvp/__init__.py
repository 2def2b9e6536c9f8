"""RSVP-TE: admission, time slots and soft state, hop by hop."""
