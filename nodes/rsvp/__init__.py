"""RSVP-TE: admission, time slots, cross-connects, alarms and recovery, hop by hop."""
