"""A connection, as the forwarding plane knows it."""

from typing import NamedTuple

CLIENT = 0  # the link number of the client port, where traffic is added and dropped


class Circuit(NamedTuple):
    ingress: int
    tunnel_id: int
