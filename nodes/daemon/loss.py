"""Makes the kernel drop a random share of what comes to a socket, with a classic BPF filter."""

import ctypes
import socket
import struct
from contextlib import suppress

_SO_ATTACH_FILTER, _SO_DETACH_FILTER = 26, 27
_LOAD, _JUMP_IF_AT_LEAST, _RETURN = 0x20, 0x35, 0x06
_RANDOM = 0xFFFFF000 + 56  # SKF_AD_OFF + SKF_AD_RANDOM
_WHOLE_PACKET = 0xFFFFFFFF


def drop_share(receiver: socket.socket, share: float) -> None:
    if not share:
        with suppress(OSError):  # it had no filter
            receiver.setsockopt(socket.SOL_SOCKET, _SO_DETACH_FILTER, 0)
        return
    program = (
        (_LOAD, 0, 0, _RANDOM),
        (_JUMP_IF_AT_LEAST, 0, 1, int(share * 2**32)),
        (_RETURN, 0, 0, _WHOLE_PACKET),
        (_RETURN, 0, 0, 0),
    )
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    handle = struct.pack("HP", len(program), ctypes.addressof(code))
    receiver.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, handle)
