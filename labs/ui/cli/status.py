"""The commands' exit statuses."""

from enum import IntEnum


class Exit(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    BLOCKED = 3
    INTERRUPTED = 130
