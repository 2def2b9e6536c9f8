"""A connection, as the forwarding plane knows it."""

from typing import NamedTuple

CLIENT = 0  # in place of a link: where a connection's traffic is added and dropped


class Circuit(NamedTuple):
    ingress: int
    tunnel_id: int
