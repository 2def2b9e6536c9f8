"""OSPFv2 and its traffic-engineering LSAs."""
