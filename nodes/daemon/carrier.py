"""Tells the node when one of its fibres loses or regains its carrier."""

import asyncio
import socket
import struct
from collections.abc import Callable, Iterable
from contextlib import closing

from pyroute2.netlink.rtnl import RTM_GETLINK, RTM_NEWLINK, RTMGRP_LINK
from pyroute2.netlink.rtnl.ifinfmsg import IFF_LOWER_UP

from gmplslab.nodes.base.events import CarrierChanged
from gmplslab.nodes.daemon.netlink import Batch, messages
from gmplslab.topology.model.network import link_id

_LINK = struct.Struct("16x4xiI")  # the netlink header, then an ifinfomsg's index and flags


class Carriers:
    def __init__(self, links: Iterable[int], deliver: Callable[[CarrierChanged], None]) -> None:
        self._deliver = deliver
        self._by_index = {socket.if_nametoindex(link_id(link)): link for link in links}
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._socket.setblocking(False)

    def listen(self) -> frozenset[int]:
        """Returns the links that are dark now."""
        self._socket.bind((0, RTMGRP_LINK))
        asyncio.get_running_loop().add_reader(self._socket, self._read)
        return frozenset(state.link for state in self._states(_dump()) if not state.up)

    def _read(self) -> None:
        try:
            news = [m for kind, m in messages(self._socket.recv(1 << 16)) if kind == RTM_NEWLINK]
        except BlockingIOError:
            return
        except OSError:  # the kernel's queue overflowed
            news = _dump()
        for state in self._states(news):
            self._deliver(state)

    def _states(self, news: list[bytes]) -> list[CarrierChanged]:
        return [
            CarrierChanged(self._by_index[index], bool(flags & IFF_LOWER_UP))
            for index, flags in map(_LINK.unpack_from, news)
            if index in self._by_index
        ]


def _dump() -> list[bytes]:
    with closing(Batch()) as batch:
        return batch.dump(RTM_GETLINK, bytes(16))
