"""The constants of pcapng (draft-ietf-opsawg-pcapng) that the writer and the reader share."""

from enum import IntEnum

SECTION_MAGIC = b"\x0a\x0d\x0d\x0a"
BYTE_ORDER_MAGIC = 0x1A2B3C4D
ETHERNET = 1  # the link type


class Block(IntEnum):
    SECTION = 0x0A0D0D0A
    INTERFACE = 1
    OBSOLETE_PACKET = 2
    SIMPLE_PACKET = 3
    NAMES = 4
    STATISTICS = 5
    PACKET = 6


class Option(IntEnum):
    """Each kind of block numbers its own options."""

    COMMENT = 1
    SECTION_APPLICATION = 4
    INTERFACE_NAME = 2
    INTERFACE_RESOLUTION = 9
    NAMES_IPV4 = 1
    STATISTICS_DROPPED = 5
