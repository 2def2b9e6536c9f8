"""Speaks for an outside node of a real lab, with messages written from the RFCs' diagrams."""

import queue
import socket
import struct
import subprocess
import sys
import threading
from contextlib import contextmanager

from tests.support import GMPLSLAB

# The bundled lab `outside`:  L1 x-a, L2 a-b, L3 b-c, L4 c-x, L5 a-c, L6 p-q, L7 b-p, L8 c-q.
X, A, B, C, P, Q = "10.1.0.1", "10.1.0.2", "10.1.0.3", "10.1.0.4", "10.2.0.1", "10.2.0.2"
PATH, RESV, PATH_TEAR = 1, 2, 5

# It sends each line of its input, and prints each message that it receives.
_PROGRAM = """
import os, socket, sys, threading
def raw():
    return socket.socket(socket.AF_INET, socket.SOCK_RAW, 46)
def receive(listener):
    while True:
        packet, (sender, _) = listener.recvfrom(65535)
        print(sender, packet[(packet[0] & 15) * 4:].hex(), flush=True)
listener = raw()
print("listening", flush=True)
threading.Thread(target=receive, args=[listener], daemon=True).start()
for line in sys.stdin:
    receiver, alert, interface, data = line.split()
    with raw() as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
        if alert == "True":
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, bytes.fromhex("94040000"))
        sender.sendto(bytes.fromhex(data), (receiver, 0))
os._exit(0)
"""

ip = socket.inet_aton


def item(class_num, c_type, body):
    return struct.pack("!HBB", 4 + len(body), class_num, c_type) + body


def message(kind, *objects):
    """A checksum of 0 means that there is none (RFC 2205, 3.1.1)."""
    body = b"".join(objects)
    return struct.pack("!BBHBxH", 0x10, kind, 0, 64, 8 + len(body)) + body


def objects_of(data):
    """The objects of a message, by Class-Num."""
    found, data = {}, data[8:]
    while data:
        size = int.from_bytes(data[:2])
        found[data[2]], data = data[:size], data[size:]
    return found


def session(egress, tunnel, extended=X):
    return item(1, 7, ip(egress) + struct.pack("!2xH", tunnel) + ip(extended))


def hop(link):
    """An IF_ID RSVP_HOP, or a plain one for no link."""
    if link is None:
        return item(3, 1, ip(X) + bytes(4))
    return item(3, 3, ip(X) + struct.pack("!IHH", 0, 3, 12) + ip(X) + link.to_bytes(4))


def route(class_num, hops):
    return item(class_num, 1, b"".join(b"\x04\x0c\0\0" + ip(n) + k.to_bytes(4) for n, k in hops))


def sender(lsp_id):
    """The SENDER_TEMPLATE, and the SENDER_TSPEC of one STS-1."""
    sts1 = struct.pack("!BBHHHII", 5, 0, 0, 0, 1, 0, 0)
    return item(11, 7, ip(X) + lsp_id.to_bytes(4)) + item(12, 4, sts1)


def label(class_num, slot):
    word = 0xFFFFFFFF if slot is None else (slot // 3 + 1) << 16 | (slot % 3 + 1) << 12
    return item(class_num, 2, word.to_bytes(4))


REFRESH = item(5, 1, (30_000).to_bytes(4))


def path(hops, tunnel=1, *, name="", slot=0, protects=None, extended=X):
    """The Path of LSP 1 from x, or of the secondary LSP 2 if it `protects` a working route."""
    lsp_id, text = 2 if protects else 1, name.encode()
    return message(
        PATH,
        session(hops[-1][0], tunnel, extended),
        hop(hops[0][1]),
        REFRESH,
        route(20, hops),
        item(19, 4, struct.pack("!BBH", 5, 100, 34)),
        item(37, 2, struct.pack("!BBHI", 0xC0 if protects else 0, 0x02, 0, 0)),
        item(207, 7, bytes([7, 7, 0, len(text)]) + text + bytes(-len(text) % 4)),
        item(199, 1, struct.pack("!HH", 1, 3 - lsp_id) + ip(X)),
        route(38, protects) if protects else b"",
        sender(lsp_id),
        label(35, slot),
    )


def path_tear(egress, link, tunnel=1, lsp_id=1):
    return message(PATH_TEAR, session(egress, tunnel), hop(link), sender(lsp_id))


def resv(path_data, link):
    """The egress's answer to a Path for one STS-1."""
    got = objects_of(path_data)
    descriptor = item(9, 4, got[12][4:]), item(10, 7, got[11][4:]), item(16, 2, got[35][4:])
    return message(RESV, got[1], hop(link), REFRESH, item(8, 1, b"\0\0\0\x0a"), *descriptor)


class Speaker:
    def __init__(self, process):
        self._process = process
        self._received = queue.Queue()
        self.reader = threading.Thread(target=lambda: [*map(self._received.put, process.stdout)])
        self.reader.start()

    def send(self, receiver, data, *, alert=False, interface="domain"):
        print(receiver, alert, interface, data.hex(), file=self._process.stdin, flush=True)

    def expect(self, kind):
        """The sender and the bytes of the next message of this type."""
        while True:
            source, text = self._received.get(timeout=60).split()
            if (data := bytes.fromhex(text))[1] == kind:
                return source, data


@contextmanager
def speaking(node="west/x", prefix=()):
    command = [*prefix, *GMPLSLAB, "exec", node, "--", sys.executable, "-c", _PROGRAM]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        assert process.stdout.readline() == "listening\n"
        speaker = Speaker(process)
        try:
            yield speaker
        finally:
            process.stdin.close()
            speaker.reader.join()
