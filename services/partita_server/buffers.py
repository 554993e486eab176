"""Counts the bytes that a server holds for its clients: requests that wait, and replies that are not yet
taken.

They are outside the memory budget, so they have a bound of their own. Past it, small calls still run, and
large ones wait or are refused. gRPC gives a server no way to take back a message that a client does not
read, so the bound must hold before a reply is made.
"""

from partita.limits import KIB, MIB

MAX_BUFFERED_BYTES = 48 * MIB
SMALL_BYTES = 64 * KIB
BUSY = "the host holds too much for clients that are slow to read, and takes no large calls for now"


class Buffers:
    def __init__(self) -> None:
        self.used = 0

    @property
    def full(self) -> bool:
        return self.used > MAX_BUFFERED_BYTES

    @property
    def half_full(self) -> bool:
        return self.used > MAX_BUFFERED_BYTES // 2
