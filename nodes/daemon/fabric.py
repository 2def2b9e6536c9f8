"""Cross-connects as the kernel's routing rules. They outlive the daemon, and a fibre's cut.

A circuit's packets go to one address, in both directions. The rule for their inlet chooses a table,
and each table has one route: out over one fibre, or to this node. `ip rule` in a node shows

    32769:  to 128.64.16.1 iif L7 lookup 1012     from fibre L7 to fibre L12
    1:      to 128.64.16.2 iif lo lookup 1007     added here, to L7
    3:      to 128.64.16.2 iif L7 lookup 1000     dropped here

A rule's priority records the time slots, as 2^14 × the first + their number, with one rule for each
run of them. Its protocol says whether it is a backup's.
"""

import socket
import struct
from collections.abc import Iterable, Iterator
from functools import cache

from pyroute2.netlink import NLM_F_CREATE, NLM_F_REPLACE
from pyroute2.netlink.rtnl import RTM_DELRULE, RTM_GETRULE, RTM_NEWROUTE, RTM_NEWRULE
from pyroute2.netlink.rtnl.fibmsg import fibmsg
from pyroute2.netlink.rtnl.rtmsg import rtmsg

from gmplslab.nodes.base.circuit import CLIENT, Circuit
from gmplslab.nodes.base.config import TUNNELS
from gmplslab.nodes.base.events import CrossConnect
from gmplslab.nodes.daemon.netlink import Batch, encoded, request
from gmplslab.proto.common import undotted
from gmplslab.proto.rsvp.messages import Label
from gmplslab.topology.model.network import link_id

_FIRST_TABLE, _MAIN_TABLE = 1000, 254
_WORKING, _BACKUP = 200, 201
_RUN_BITS = 14
_TO_TABLE, _BLACKHOLE = 1, 6
_UNICAST, _LOCAL = 1, 2
_LINK_SCOPE, _HOST_SCOPE = 253, 254
_LOOPBACK = 1
# A fib_rule_hdr, then FRA_DST, FRA_IIFNAME, FRA_PRIORITY, FRA_TABLE and FRA_PROTOCOL. It is packed
# here because a switchover cannot wait for pyroute2 to encode it.
_RULE = struct.Struct("=BB5xB4x HH4s HH16s HHI HHI HHB3x")


def address_of(circuit: Circuit) -> int:
    """The bits 10, the source's domain (8 bits) and its number there (10), and the tunnel (12)."""
    domain, node = circuit.ingress >> 16 & 0xFF, circuit.ingress & 0x3FF
    return 1 << 31 | domain << 22 | node << 12 | circuit.tunnel_id & TUNNELS


def _circuit_at(address: int) -> Circuit:
    source = 10 << 24 | (address >> 22 & 0xFF) << 16 | address >> 12 & 0x3FF
    return Circuit(source, address & TUNNELS)


class Fabric:
    """It acts on the namespace that it was made in."""

    def __init__(self) -> None:
        self._batch = Batch()
        self._rules: dict[tuple[Circuit, int], set[bytes]] = {}

    def connect(self, wanted: CrossConnect) -> None:
        self._replace(wanted.circuit, wanted.inlet, set(_rules(wanted)))

    def disconnect(self, circuit: Circuit, inlet: int) -> None:
        self._replace(circuit, inlet, set())

    def _replace(self, circuit: Circuit, inlet: int, new: set[bytes]) -> None:
        """The new rules come first, so that no packet finds none."""
        old = self._rules.pop((circuit, inlet), set())
        if new:
            self._rules[circuit, inlet] = new
        added = [request(RTM_NEWRULE, rule, NLM_F_CREATE) for rule in new - old]
        self._batch.apply(added + [request(RTM_DELRULE, rule) for rule in old - new])

    def read(self) -> tuple[CrossConnect, ...]:
        """Take over the cross-connects that an earlier daemon made."""
        found: dict[tuple[Circuit, int], CrossConnect] = {}
        for message in self._batch.dump(RTM_GETRULE, bytes([socket.AF_INET]) + bytes(11)):
            if part := _cross_connect(message):
                key = part.circuit, part.inlet
                self._rules.setdefault(key, set()).update(_rules(part))
                earlier = found[key].slots if key in found else ()
                found[key] = part._replace(slots=earlier + part.slots)
        return tuple(found.values())

    def clear(self) -> None:
        for found in self.read():
            self.disconnect(found.circuit, found.inlet)

    def prepare(self, links: Iterable[int]) -> None:
        """Once for each namespace. What has no cross-connect goes nowhere, and gets no answer."""
        self._batch.apply([*_base_rules(), _route(CLIENT, _LOOPBACK)])
        for link in links:
            self.light(link)

    def light(self, link: int) -> None:
        """Give a fibre's table its route, which the kernel drops with the interface."""
        self._batch.apply([_route(link, socket.if_nametoindex(link_id(link)))])

    def close(self) -> None:
        self._batch.close()


def _rules(wanted: CrossConnect) -> Iterator[bytes]:
    address = address_of(wanted.circuit).to_bytes(4)
    inlet = b"lo" if wanted.inlet == CLIENT else link_id(wanted.inlet).encode()
    table, kind = _FIRST_TABLE + wanted.outlet, _BACKUP if wanted.is_backup else _WORKING
    for first, count in _runs(wanted.slots) or [(0, 1)]:
        yield _RULE.pack(
            *(socket.AF_INET, 32, _TO_TABLE),
            *(8, 1, address),
            *(20, 3, inlet),
            *(8, 6, first << _RUN_BITS | count),
            *(8, 15, table),
            *(5, 21, kind),
        )


def _runs(slots: Label) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for slot in slots:
        if runs and sum(runs[-1]) == slot:
            runs[-1] = runs[-1][0], runs[-1][1] + 1
        else:
            runs.append((slot, 1))
    return runs


def _cross_connect(message: bytes) -> CrossConnect | None:
    rule = fibmsg(message)
    rule.decode()
    kind, inlet = rule.get_attr("FRA_PROTOCOL"), rule.get_attr("FRA_IIFNAME")
    if kind not in (_WORKING, _BACKUP):
        return None
    first, count = divmod(rule.get_attr("FRA_PRIORITY"), 1 << _RUN_BITS)
    return CrossConnect(
        _circuit_at(undotted(rule.get_attr("FRA_DST"))),
        CLIENT if inlet == "lo" else int(inlet[1:]),
        () if inlet == "lo" else tuple(range(first, first + count)),
        rule.get_attr("FRA_TABLE") - _FIRST_TABLE,
        (),
        kind == _BACKUP,
    )


@cache
def _base_rules() -> list[bytes]:
    """Only the node's own packets use the main table."""

    def rule(
        kind: int, action: int, priority: int, table: int = 0, *more: tuple[str, str]
    ) -> bytes:
        message = fibmsg()
        message.update(family=socket.AF_INET, action=action, table=table)
        message["attrs"] = [("FRA_PRIORITY", priority), *more]
        return encoded(message, kind, NLM_F_CREATE if kind == RTM_NEWRULE else 0)

    return [
        rule(RTM_NEWRULE, _TO_TABLE, 1, _MAIN_TABLE, ("FRA_IIFNAME", "lo")),
        rule(RTM_DELRULE, _TO_TABLE, 32766, _MAIN_TABLE),
        rule(RTM_NEWRULE, _BLACKHOLE, 0xFFFFFFFF),
    ]


@cache
def _route(link: int, interface: int) -> bytes:
    route = rtmsg()
    kind, scope = (_LOCAL, _HOST_SCOPE) if link == CLIENT else (_UNICAST, _LINK_SCOPE)
    route.update(family=socket.AF_INET, type=kind, scope=scope)
    route["attrs"] = [("RTA_TABLE", _FIRST_TABLE + link), ("RTA_OIF", interface)]
    return encoded(route, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE)
