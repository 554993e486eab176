"""Retry records: which requests have run, and with what result.

They arrive with the rows of each write, so every copy of a partition has them. They are kept as they came, in
serialized chunks. A client numbers its calls in rising runs, so comparing ranges proves almost every call new
without opening a chunk.

A record is dropped once the client's floor passes it, or when the client has been quiet for long, or for
want of room. Whatever is dropped leaves a mark: the client's floor, or else the horizon, which is the
latest stamp of any forgotten client. A request at or behind a mark is never run.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from partita.limits import MIB
from partita_server.host.rows import select_retries
from partita_server.v1 import peer_pb2 as pb

MAX_BYTES = 32 * MIB
MAX_CLIENTS = 20_000
CHUNK_OVERHEAD = 300
SMALL_CHUNK = 8
MAX_NUMBER = 2**64 - 1

Partitions = Mapping[int, Set[int]]  # By space id.


class _Chunk(NamedTuple):
    lowest: int
    highest: int
    highest_so_far: int
    retries: bytes
    space_id: int
    # Kept for small chunks, of which there can be very many, so that a move need not open each.
    partitions: tuple[int, ...] | None

    def may_touch(self, partitions: Partitions) -> bool:
        named = partitions.get(self.space_id)
        return named is not None and (self.partitions is None or not named.isdisjoint(self.partitions))


class _Client:
    __slots__ = ("chunks", "floor", "size", "stamp_ms")

    def __init__(self) -> None:
        self.chunks: deque[_Chunk] = deque()
        self.floor = 0
        self.stamp_ms = 0
        self.size = 0


class Ledger:
    def __init__(self) -> None:
        self.size = 0
        self.horizon_ms = 0
        self.clients: dict[bytes, _Client] = {}

    def _records_of(self, client_id: bytes, numbers: Sequence[int]) -> Iterator[pb.Retries]:
        client = self.clients.get(client_id)
        for chunk in reversed(client.chunks) if client else ():
            if chunk.highest_so_far < numbers[0]:
                break
            if chunk.lowest <= numbers[-1] and chunk.highest >= numbers[0]:
                retries = pb.Retries.FromString(chunk.retries)
                if not set(numbers).isdisjoint(retries.numbers[:]):
                    yield retries

    def recall(self, client_id: bytes, numbers: Sequence[int]) -> dict[int, int]:
        """The results of those numbers that have run, and perhaps of others."""
        client = self.clients.get(client_id)
        if not (client and client.chunks) or client.chunks[-1].highest_so_far < numbers[0]:
            return {}
        found = self._records_of(client_id, numbers)
        return {
            number: result for retries in found for number, result in zip(retries.numbers, retries.results)
        }

    def recall_pages(self, client_id: bytes, numbers: Sequence[int]) -> list[bytes]:
        """The replies to takes that have run."""
        found = self._records_of(client_id, numbers)
        pages = {
            number: page for retries in found for number, page in zip(retries.numbers, retries.pages) if page
        }
        return [pages.get(number, b"") for number in numbers]

    def lowest_safe(self, client_id: bytes, stamp_ms: int) -> float:
        """From this number on, a request with no record has certainly not run."""
        if stamp_ms <= self.horizon_ms:
            return float("inf")
        client = self.clients.get(client_id)
        return client.floor if client else 0

    def add(self, retries: pb.Retries) -> None:
        client = self._note(retries.client_id, retries.floor, retries.stamp_ms)
        self._append(client, retries)
        if self.size > MAX_BYTES or len(self.clients) > MAX_CLIENTS:
            self._make_room()

    def _append(self, client: _Client, retries: pb.Retries) -> None:
        data, numbers, chunks = retries.SerializeToString(), retries.numbers, client.chunks
        highest, size = numbers[-1], len(data) + CHUNK_OVERHEAD
        so_far = max(highest, chunks[-1].highest_so_far) if chunks else highest
        partitions = tuple(retries.partitions[:]) if len(numbers) <= SMALL_CHUNK else None
        chunks.append(_Chunk(numbers[0], highest, so_far, data, retries.space_id, partitions))
        client.size += size
        self.size += size

    def _note(self, client_id: bytes, floor: int, stamp_ms: int) -> _Client:
        client = self.clients.get(client_id)
        if client is None:
            client = self.clients[client_id] = _Client()
        client.stamp_ms = max(client.stamp_ms, stamp_ms)
        self._raise_floor(client, floor)
        return client

    def _raise_floor(self, client: _Client, floor: int) -> None:
        client.floor = max(client.floor, floor)
        while client.chunks and client.chunks[0].highest < client.floor:
            size = len(client.chunks.popleft().retries) + CHUNK_OVERHEAD
            client.size -= size
            self.size -= size

    def _forget(self, client_id: bytes) -> None:
        client = self.clients.pop(client_id)
        self.horizon_ms = max(self.horizon_ms, client.stamp_ms)
        self.size -= client.size

    def _make_room(self) -> None:
        # One client's flood should cost that client its records, not all the others theirs.
        largest = max(self.clients.values(), key=lambda client: client.size)
        while largest.size > MAX_BYTES // 4 and self.size > MAX_BYTES * 0.9:
            if largest.chunks[0].highest == MAX_NUMBER:
                break  # No floor is above it, so the client is forgotten instead.
            self._raise_floor(largest, largest.chunks[0].highest + 1)
        for client_id in sorted(self.clients, key=lambda client_id: self.clients[client_id].stamp_ms):
            if self.size <= MAX_BYTES * 0.9 and len(self.clients) <= MAX_CLIENTS * 0.9:
                break
            self._forget(client_id)

    def forget_quiet(self, before_ms: int) -> None:
        for client_id in [
            client_id for client_id, client in self.clients.items() if client.stamp_ms < before_ms
        ]:
            self._forget(client_id)

    def export(self, partitions: Partitions, end: pb.CopyEnd) -> None:
        """Adds the records of some partitions, and all the marks."""
        end.horizon_ms = self.horizon_ms
        end.client_ids.extend(self.clients)
        end.floors.extend([client.floor for client in self.clients.values()])
        end.stamps_ms.extend([client.stamp_ms for client in self.clients.values()])
        for client in self.clients.values():
            for chunk in client.chunks:
                if chunk.may_touch(partitions) and (
                    retries := within(pb.Retries.FromString(chunk.retries), partitions, True)
                ):
                    end.retries.append(retries)

    def absorb(self, partitions: Partitions, end: pb.CopyEnd) -> None:
        self.horizon_ms = max(self.horizon_ms, end.horizon_ms)
        for client_id, floor, stamp_ms in zip(end.client_ids, end.floors, end.stamps_ms):
            self._note(client_id, floor, stamp_ms)
        for offered in end.retries:
            if retries := within(offered, partitions, True):
                self.add(retries)

    def purge(self, partitions: Partitions) -> None:
        """Drops the records of copies that were dropped: they may tell of writes that no other copy got."""
        for client in self.clients.values():
            kept: deque[_Chunk] = deque()
            for chunk in client.chunks:
                if not chunk.may_touch(partitions):
                    kept.append(chunk)
                    continue
                freed = len(chunk.retries) + CHUNK_OVERHEAD
                if rest := within(pb.Retries.FromString(chunk.retries), partitions, False):
                    kept.append(chunk._replace(retries=rest.SerializeToString()))
                    freed -= len(kept[-1].retries) + CHUNK_OVERHEAD
                client.size -= freed
                self.size -= freed
            client.chunks = kept


def within(retries: pb.Retries, partitions: Partitions, inside: bool) -> pb.Retries | None:
    """The records that are inside those partitions, or outside them."""
    numbers, named = retries.partitions[:], partitions.get(retries.space_id, frozenset())
    if named.isdisjoint(numbers):
        return None if inside else retries
    indexes = [index for index, number in enumerate(numbers) if (number in named) == inside]
    return select_retries(retries, indexes) if indexes else None
