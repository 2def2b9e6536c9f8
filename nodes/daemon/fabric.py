"""The node's switch fabric: each cross-connect is a policy routing rule in the kernel.

The rules stay when the daemon dies or a fibre is cut. A circuit's packets carry one destination
address, in both directions. A rule matches that address and the incoming interface, and selects a
table. Each table has one route: out over one fibre, or to this node. `ip rule` in a node shows

    32769:  to 128.64.16.1 iif L7 lookup 1012     from fibre L7 to fibre L12
    1:      to 128.64.16.2 iif lo lookup 1007     added here, to L7
    3:      to 128.64.16.2 iif L7 lookup 1000     dropped here

The rules also hold what a restarted daemon must read back. There is one rule for each run of
consecutive time slots, and its priority is 2^14 × the first slot + the number of slots. Its
protocol field says whether it belongs to a working or a protecting LSP.
"""

import socket
import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cache

from pyroute2.netlink import NLM_F_CREATE, NLM_F_REPLACE
from pyroute2.netlink.rtnl import (
    RTM_DELRULE,
    RTM_GETRULE,
    RTM_NEWROUTE,
    RTM_NEWRULE,
    rtscopes,
    rtypes,
)
from pyroute2.netlink.rtnl.fibmsg import FR_ACT_BLACKHOLE, FR_ACT_TO_TBL, fibmsg
from pyroute2.netlink.rtnl.rtmsg import rtmsg

from gmplslab.nodes.base.circuit import CLIENT, Circuit
from gmplslab.nodes.base.events import CrossConnect
from gmplslab.nodes.daemon.netlink import (
    LOOPBACK_INDEX,
    NetlinkSocket,
    attribute,
    attribute_codes,
    encoded,
    request,
)
from gmplslab.proto.common import undotted
from gmplslab.proto.rsvp.messages import Label
from gmplslab.topology.model.network import link_id

_FRA = attribute_codes(fibmsg)
_FIB_RULE_HDR = struct.Struct("BB5xB4x")  # family, length of the destination prefix, action
_RT_TABLE_MAIN = 254
_MAIN_RULE_PRIORITY = 32766  # of the kernel's default rule for the main table
_LAST_PRIORITY = 0xFFFFFFFF
_FIRST_TABLE = 1000  # plus a link's number gives the table that routes out over that link
_RUN_BITS = 14  # the low bits of a rule's priority, which hold the number of time slots


class _RuleProtocol(IntEnum):
    """Our values of FRA_PROTOCOL, which the kernel stores with a rule and does not interpret."""

    WORKING = 200
    BACKUP = 201


class Fabric:
    """The cross-connects of the network namespace in which this object was created."""

    def __init__(self) -> None:
        self._batch = NetlinkSocket()
        self._rules: dict[tuple[Circuit, int], set[bytes]] = {}

    def connect(self, wanted: CrossConnect) -> None:
        self._replace(wanted.circuit, wanted.in_link, set(_rules(wanted)))

    def disconnect(self, circuit: Circuit, in_link: int) -> None:
        self._replace(circuit, in_link, set())

    def _replace(self, circuit: Circuit, in_link: int, new: set[bytes]) -> None:
        """Add the new rules before deleting the old, so that every packet matches one of them."""
        old = self._rules.pop((circuit, in_link), set())
        if new:
            self._rules[circuit, in_link] = new
        added = [request(RTM_NEWRULE, rule, NLM_F_CREATE) for rule in new - old]
        self._batch.apply(added + [request(RTM_DELRULE, rule) for rule in old - new])

    def read(self) -> tuple[CrossConnect, ...]:
        """Read back the cross-connects that an earlier daemon made, and manage them from now on."""
        found: dict[tuple[Circuit, int], CrossConnect] = {}
        for message in self._batch.dump(RTM_GETRULE, _FIB_RULE_HDR.pack(socket.AF_INET, 0, 0)):
            if part := _cross_connect(message):
                key = part.circuit, part.in_link
                self._rules.setdefault(key, set()).update(_rules(part))
                earlier = found[key].in_label if key in found else ()
                found[key] = part._replace(in_label=earlier + part.in_label)
        return tuple(found.values())

    def clear(self) -> None:
        for found in self.read():
            self.disconnect(found.circuit, found.in_link)

    def prepare(self, links: Iterable[int]) -> None:
        """Install the base rules and routes. Call it once for each namespace.

        Afterwards the kernel silently drops packets that match no cross-connect.
        """
        self._batch.apply([*_base_rules(), _route(CLIENT, LOOPBACK_INDEX)])
        for link in links:
            self.add_link_route(link)

    def add_link_route(self, link: int) -> None:
        """Add the route to a fibre's table. The kernel deletes it when the interface goes down."""
        self._batch.apply([_route(link, socket.if_nametoindex(link_id(link)))])

    def close(self) -> None:
        self._batch.close()


def _rules(wanted: CrossConnect) -> Iterator[bytes]:
    """Encode a cross-connect's rules. pyroute2's encoder would slow a switchover down."""
    protocol = _RuleProtocol.BACKUP if wanted.is_backup else _RuleProtocol.WORKING
    common = (
        _FIB_RULE_HDR.pack(socket.AF_INET, 32, FR_ACT_TO_TBL)
        + attribute(_FRA["FRA_DST"], wanted.circuit.to_bytes(4))
        + attribute(
            _FRA["FRA_IIFNAME"], "lo" if wanted.in_link == CLIENT else link_id(wanted.in_link)
        )
        + attribute(_FRA["FRA_TABLE"], _FIRST_TABLE + wanted.out_link)
        + attribute(_FRA["FRA_PROTOCOL"], protocol.to_bytes(1))
    )
    for first, count in _runs(wanted.in_label) or [(0, 1)]:
        yield common + attribute(_FRA["FRA_PRIORITY"], first << _RUN_BITS | count)


def _runs(slots: Label) -> list[tuple[int, int]]:
    """Group time slots into runs of consecutive ones, each as (first slot, number of slots)."""
    runs: list[tuple[int, int]] = []
    for slot in slots:
        if runs and sum(runs[-1]) == slot:
            runs[-1] = runs[-1][0], runs[-1][1] + 1
        else:
            runs.append((slot, 1))
    return runs


def _cross_connect(message: bytes) -> CrossConnect | None:
    """Decode one rule into a cross-connect with one run of slots, or None if it is not ours."""
    rule = fibmsg(message)
    rule.decode()
    kind, in_link = rule.get_attr("FRA_PROTOCOL"), rule.get_attr("FRA_IIFNAME")
    if kind not in tuple(_RuleProtocol):
        return None
    first, count = divmod(rule.get_attr("FRA_PRIORITY"), 1 << _RUN_BITS)
    return CrossConnect(
        Circuit(undotted(rule.get_attr("FRA_DST"))),
        CLIENT if in_link == "lo" else int(in_link[1:]),
        () if in_link == "lo" else tuple(range(first, first + count)),
        rule.get_attr("FRA_TABLE") - _FIRST_TABLE,
        (),
        kind == _RuleProtocol.BACKUP,
    )


@cache
def _base_rules() -> list[bytes]:
    """The requests that keep the main table for the node's own packets, and drop all others."""

    def rule(
        kind: int, action: int, priority: int, table: int = 0, *more: tuple[str, str]
    ) -> bytes:
        message = fibmsg()
        message.update(family=socket.AF_INET, action=action, table=table)
        message["attrs"] = [("FRA_PRIORITY", priority), *more]
        return encoded(message, kind, NLM_F_CREATE if kind == RTM_NEWRULE else 0)

    return [
        rule(RTM_NEWRULE, FR_ACT_TO_TBL, 1, _RT_TABLE_MAIN, ("FRA_IIFNAME", "lo")),
        rule(RTM_DELRULE, FR_ACT_TO_TBL, _MAIN_RULE_PRIORITY, _RT_TABLE_MAIN),
        rule(RTM_NEWRULE, FR_ACT_BLACKHOLE, _LAST_PRIORITY),
    ]


@cache
def _route(link: int, interface: int) -> bytes:
    route = rtmsg()
    if link == CLIENT:
        kind, scope = rtypes["RTN_LOCAL"], rtscopes["RT_SCOPE_HOST"]
    else:
        kind, scope = rtypes["RTN_UNICAST"], rtscopes["RT_SCOPE_LINK"]
    route.update(family=socket.AF_INET, type=kind, scope=scope)
    route["attrs"] = [("RTA_TABLE", _FIRST_TABLE + link), ("RTA_OIF", interface)]
    return encoded(route, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE)
