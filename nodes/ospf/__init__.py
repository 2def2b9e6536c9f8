"""OSPF: adjacencies, the link-state database, and reliable delivery of LSAs."""
