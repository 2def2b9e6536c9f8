"""Makes the kernel drop a random share of a socket's incoming packets, with classic BPF."""

import socket
from contextlib import suppress

from pyroute2.ext import bpf
from pyroute2.ext.bpf import BPF
from pyroute2.ext.rawsocket import SO_ATTACH_FILTER, SO_DETACH_FILTER

_SKF_AD_OFF, _SKF_AD_RANDOM = -0x1000, 56  # linux/filter.h: a load from there is a random number
_ACCEPT, _DROP = 0xFFFFFFFF, 0  # a filter returns how many bytes of the packet to keep


def drop_share(receiver: socket.socket, share: float) -> None:
    """Drop each packet with the probability `share`. A share of 0 removes the filter."""
    if not share:
        with suppress(OSError):  # it had no filter
            receiver.setsockopt(socket.SOL_SOCKET, SO_DETACH_FILTER, 0)
        return
    program = [  # opcode, instructions to skip if true, and if false, operand
        [BPF.LD | BPF.W | BPF.ABS, 0, 0, _SKF_AD_OFF + _SKF_AD_RANDOM],
        [BPF.JMP | BPF.JGE | BPF.K, 0, 1, int(share * 2**32)],
        [BPF.RET | BPF.K, 0, 0, _ACCEPT],
        [BPF.RET | BPF.K, 0, 0, _DROP],
    ]
    sock_fprog, _instructions = bpf.compile(program)  # the first points into the second
    receiver.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog)
