"""Netlink requests for the interfaces of a lab, to be sent in batches."""

import ctypes
import fcntl
import socket
import struct
from functools import cache

from pyroute2.netlink import NLM_F_CREATE, NLM_F_EXCL
from pyroute2.netlink.rtnl import RTM_NEWADDR, RTM_NEWLINK, RTM_NEWNEIGH
from pyroute2.netlink.rtnl.ifinfmsg import IFF_NOARP, IFF_UP, ifinfmsg
from pyroute2.netlink.rtnl.ndmsg import NUD_PERMANENT, ndmsg

from gmplslab.nodes.base.config import CONTROL_MTU
from gmplslab.nodes.daemon.netlink import attribute, encoded, request
from gmplslab.proto.common import dotted

LOOPBACK = 1
_LINK = struct.Struct("4xiII")  # an ifinfomsg's index, flags, and which of them to change
_IFLA = {name.removeprefix("IFLA_"): code for code, (name, *_) in enumerate(ifinfmsg.nla_map)}
_KIND, _DATA, _PEER = 1, 2, 1
_IFA_ADDRESS, _IFA_LOCAL = 1, 2
_SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8946, 0x17


def end(index: int = 0, *, up: bool = False, **given: bytes | str | int) -> bytes:
    """One end of a veth pair. Its attributes are named as the kernel's IFLA_ constants are."""
    head = _LINK.pack(index, IFF_UP * up, IFF_UP * up)
    return head + b"".join(attribute(_IFLA[name.upper()], value) for name, value in given.items())


def veth(near: bytes, far: bytes) -> bytes:
    kind = attribute(_KIND, "veth") + attribute(_DATA, attribute(_PEER, far))
    return request(
        RTM_NEWLINK, near + attribute(_IFLA["LINKINFO"], kind), NLM_F_CREATE | NLM_F_EXCL
    )


@cache
def bridge(index: int, name: str) -> bytes:
    message = ifinfmsg()
    message.update(index=index, flags=IFF_UP, change=IFF_UP)
    settings = {"attrs": [("IFLA_BR_MCAST_SNOOPING", 0)]}
    kind = {"attrs": [("IFLA_INFO_KIND", "bridge"), ("IFLA_INFO_DATA", settings)]}
    message["attrs"] = [("IFLA_IFNAME", name), ("IFLA_LINKINFO", kind)]
    return encoded(message, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL)


def port(index: int, master: int, **inner: bytes | str | int) -> bytes:
    outer = end(index, up=True, ifname=f"port{index}", mtu=CONTROL_MTU, master=master)
    return veth(outer, end(0, up=False, mtu=CONTROL_MTU, **inner))


def state(index: int, *, up: bool, is_fibre: bool = False) -> bytes:
    flags = IFF_NOARP * is_fibre
    return request(RTM_NEWLINK, _LINK.pack(index, flags | IFF_UP * up, flags | IFF_UP))


def address(index: int, local: int, prefix: int, peer: int | None = None) -> bytes:
    head = struct.pack("BB2xI", socket.AF_INET, prefix, index)
    ends = attribute(_IFA_LOCAL, local.to_bytes(4)) + attribute(
        _IFA_ADDRESS, (peer or local).to_bytes(4)
    )
    return request(RTM_NEWADDR, head + ends, NLM_F_CREATE)


@cache
def neighbour(index: int, peer: int, mac: bytes) -> bytes:
    """A permanent entry: a stock kernel learns only 1,024 neighbours in all its namespaces."""
    entry = ndmsg()
    entry.update(family=socket.AF_INET, ifindex=index, state=NUD_PERMANENT)
    entry["attrs"] = [("NDA_DST", dotted(peer)), ("NDA_LLADDR", mac.hex(":"))]
    return encoded(entry, RTM_NEWNEIGH, NLM_F_CREATE)


def compute_checksums(interface: str) -> None:
    """Switch checksum offload off, or every TCP checksum in a capture would be wrong."""
    command = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
    asked = struct.pack("16sP16x", interface.encode(), ctypes.addressof(command))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCETHTOOL, asked)


def hear_ospf_routers(index: int) -> socket.socket:
    """The interface takes packets for AllSPFRouters while this socket is open."""
    member = socket.socket(type=socket.SOCK_DGRAM)
    group = struct.pack("4s4xi", socket.inet_aton("224.0.0.5"), index)
    member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
    return member
