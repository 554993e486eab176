"""Where the coordinators keep the lease and the grid's record: two cells with compare-and-swap.

That is all the consensus there is. A store need not be fast or always up: hosts serve without it.
"""

from enum import Enum
from typing import NamedTuple, Protocol

import msgspec


class Cell(Enum):
    LEASE = "lease"
    RECORD = "record"


class Stored(NamedTuple):
    """A cell's content. The revision changes with each write; a cell that was never written has "" and
    b"". One that an earlier grid left behind may have a revision and b""."""

    data: bytes
    revision: str


class Lease(msgspec.Struct):
    """The content of the lease cell, as JSON."""

    holder: str = ""
    seconds: float = 0.0
    renewals: int = 0
    format: int = 1
    # Where the other coordinators reach the holder.
    address: str = ""


class StoreUnreachableError(Exception):
    """The store did not answer. A write may have happened all the same, or may yet."""


class Store(Protocol):
    """Both calls block, for a bounded time."""

    # Whether a cell can be deleted under a running grid.
    can_vanish: bool

    def read(self, cell: Cell) -> Stored: ...

    def swap(self, cell: Cell, data: bytes, revision: str) -> Stored | None:
        """Writes if the cell still has this revision. None means that somebody else was first."""
