"""A PCC for `gmplslab attach`. It reports one LSP to its border (RFC 8231), and closes."""

import os
import socket

OPEN = "20010014 01100010 201e7801 00100004 00000001"  # with the stateful capability
KEEPALIVE = "20020004"
# PLSP-ID 1 with the SYNC flag, the name "mine", zero LSP identifiers, and an empty ERO.
REPORT = f"200a002c 20100024 00001002 00110004 6d696e65 00120010 {'00' * 16} 07100004"
END_OF_SYNC = "200a0010 20100008 00000000 07100004"
CLOSE = "2007000c 0f100008 00000001"

with socket.create_connection((os.environ["GMPLSLAB_BORDER"], 4189), timeout=60) as session:
    session.sendall(bytes.fromhex(OPEN))
    session.recv(4096)
    session.sendall(bytes.fromhex(KEEPALIVE + REPORT + END_OF_SYNC + CLOSE))
    while session.recv(4096):
        pass
print("{}")
