"""The wire: Scapy layers and typed messages for RSVP-TE, OSPF-TE and PCEP, and the gRPC API."""
