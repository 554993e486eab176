"""Hands out all the tables of a partition as they were at one moment, a page at a time.

A snapshot is two lists of references for each table, taken in one step. Keys and records never change, so
later writes leave it as it is. Its first page is held like any read, which shows that all of it is confirmed.
Each table is then sorted by version, a run at a time, and the runs are merged into pages.
"""

import heapq
import struct
from collections.abc import Iterator

from partita.errors import PartitaError, failure_from
from partita.limits import MIB
from partita.v1.batch_pb2 import SnapshotPage
from partita.v1.types_pb2 import REASON_PARTITION_LOST, REASON_SEND_AGAIN
from partita_server.buffers import BUSY
from partita_server.host.effort import Effort
from partita_server.host.records import HEADER, HEADER_BYTES
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import TableData
from partita_server.host.work import Answer, Outcome, Postponed, Work, refusal
from partita_server.rights import Level

PAGE_ENTRIES, PAGE_BYTES = 4096, MIB
SORTED_PER_PAGE = 8192
ENTRY_EFFORT, REFERENCES_PER_EFFORT = 2, 16
IDLE_SECONDS = 60.0
# When there is no room for a new snapshot, one that has been left for this long makes way.
NEGLECTED_SECONDS = 5.0
SNAPSHOT_OVERHEAD = 16_384

# The partition's epoch, and a number that this host has given to no other page.
_CURSOR = struct.Struct(">QQ")
_GONE = SnapshotPage(gone=True).SerializeToString()


def _from_the_end(records: list[bytes], keys: list[bytes]) -> Iterator[tuple[bytes, bytes]]:
    while records:
        yield records.pop(), keys.pop()


class _Entries:
    """One table's. It lets go of each entry as it hands it out."""

    def __init__(self, table: TableData, number: int) -> None:
        entries = table.entries(number)
        self.table = table.table
        self.left = len(entries)
        self._records, self._keys = list(entries.values()), list(entries)
        # Records and keys, newest first.
        self._runs: list[tuple[list[bytes], list[bytes]]] = []
        self._merged: Iterator[tuple[bytes, bytes]] | None = None

    @property
    def is_sorted(self) -> bool:
        return not self._keys

    def lists(self) -> list[list[bytes]]:
        return [self._records, self._keys, *(column for run in self._runs for column in run)]

    def sort_some(self, most: int) -> int:
        """A record begins with its version."""
        records, keys = self._records[-most:], self._keys[-most:]
        del self._records[-most:], self._keys[-most:]
        order = sorted(range(len(keys)), key=records.__getitem__, reverse=True)
        self._runs.append((list(map(records.__getitem__, order)), list(map(keys.__getitem__, order))))
        return len(order)

    def take(self, most: int, room: int) -> tuple[list[bytes], list[bytes]]:
        """The oldest records with their keys, up to the one that reaches either limit."""
        if self._merged is None:
            self._merged = iter(heapq.merge(*(_from_the_end(*run) for run in self._runs)))
        records, keys = [], []  # A list of pairs would set the garbage collector off.
        for record, key in self._merged:
            records.append(record)
            keys.append(key)
            room -= len(record) + len(key)
            if room <= 0 or len(keys) == most:
                break
        self.left -= len(keys)
        return records, keys


class _Snapshot:
    def __init__(self, space: SpaceData, number: int, now: float) -> None:
        self.tables = [_Entries(table, number) for table in space.tables.values() if table.entries(number)]
        self.epoch = space.copies[number].place.epoch
        # What it would keep alive if every entry were overwritten.
        self.size_bytes = SNAPSHOT_OVERHEAD + space.size_of(number)
        self.cursor = b""
        self.used_at = now
        self._version = space.versions[number]
        self._taken_ms = int(now * 1000)

    @property
    def left(self) -> int:
        return sum(entries.left for entries in self.tables)

    def next_page(self, effort: Effort) -> SnapshotPage:
        page = SnapshotPage(version=self._version)
        count, room, sorting = PAGE_ENTRIES, PAGE_BYTES, SORTED_PER_PAGE
        while self.tables and count > 0 and room > 0:
            entries = self.tables[-1]
            if sorting > 0 and not entries.is_sorted:
                sorting -= entries.sort_some(sorting)
            if not entries.is_sorted:
                break
            records, keys = entries.take(count, room)
            count -= len(keys)
            room -= self._add(page, entries.table.id, zip(records, keys))
            if not entries.left:
                self.tables.pop()
        effort.left -= SORTED_PER_PAGE - sorting + ENTRY_EFFORT * (PAGE_ENTRIES - count)
        page.done, page.left = not self.tables, self.left
        return page

    def _add(self, page: SnapshotPage, table_id: int, taken: Iterator[tuple[bytes, bytes]]) -> int:
        """Leaves out what had expired. Returns the bytes that it has added."""
        keys, values, versions, ttls_ms, taken_ms = [], [], [], [], self._taken_ms
        for record, key in taken:
            version, expiry = HEADER.unpack_from(record)
            if not expiry or expiry > taken_ms:
                keys.append(key)
                values.append(record[HEADER_BYTES:])
                versions.append(version)
                ttls_ms.append(expiry and expiry - taken_ms)
        if keys:
            ttls_ms = ttls_ms if any(ttls_ms) else []
            page.tables.add(table_id=table_id, keys=keys, values=values, versions=versions, ttls_ms=ttls_ms)
        return sum(map(len, keys)) + sum(map(len, values)) + HEADER_BYTES * len(keys)


class Snapshots:
    """Together they are of partitions that fit `limits.query_memory`, or there is just one."""

    def __init__(self, state: State, effort: Effort) -> None:
        self.held_bytes = 0
        self._state = state
        self._effort = effort
        # By client, space and partition.
        self._held: dict[tuple[bytes, int, int], _Snapshot] = {}
        self._pages = 0

    def forget_idle(self, now: float, seconds: float = IDLE_SECONDS) -> None:
        for name, snapshot in list(self._held.items()):
            if now - snapshot.used_at > seconds or not self._is_current(name, snapshot):
                self._forget(name)

    def _is_current(self, name: tuple[bytes, int, int], snapshot: _Snapshot) -> bool:
        """One from an earlier epoch may have writes that no other copy got."""
        space = self._state.spaces.get(name[1])
        copy = space.copies.get(name[2]) if space else None
        return copy is not None and copy.place.epoch == snapshot.epoch

    def _forget(self, name: tuple[bytes, int, int]) -> None:
        if snapshot := self._held.pop(name, None):
            self.held_bytes -= snapshot.size_bytes
            for entries in snapshot.tables:
                self._state.heap.garbage += entries.lists()

    def _has_room(self, size_bytes: int, now: float) -> bool:
        most = self._state.record.map.query_memory - size_bytes - SNAPSHOT_OVERHEAD
        if self.held_bytes > most:
            self.forget_idle(now, NEGLECTED_SECONDS)
        return not self._held or self.held_bytes <= most

    def run(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        (number,), (cursor,) = work.partitions, work.keys
        name = work.stream.client_id, space.id, number
        snapshot = self._held.get(name)
        try:
            rights = work.rights()
            # The snapshot may have a table that has been dropped since.
            for source in (*space.tables.values(), *(snapshot.tables if snapshot and cursor else ())):
                rights.require(Level.READ, source.table.name)
        except PartitaError as error:
            return [Answer(work, failure=failure_from(error))]
        if space.copies[number].place.emptied and not work.arguments[0]:
            text = (
                f"partition {number} of the space {space.name!r} was lost and has started again; "
                "accept the loss with `partita lost reset`"
            )
            return [refusal(work, REASON_PARTITION_LOST, text)]
        if cursor and not (snapshot and snapshot.cursor == cursor and self._is_current(name, snapshot)):
            return [Answer(work, values=[_GONE])]
        if not work.stream.may_be_sent_much:
            return [Postponed(work, BUSY)]
        if self._effort.left <= 0:
            return [refusal(work, REASON_SEND_AGAIN, "the host has other work to do first")]
        if not cursor or not snapshot:
            self._forget(name)
            if not self._has_room(space.size_of(number), now):
                return [Postponed(work, "the host's memory for snapshots is in use")]
            snapshot = self._held[name] = _Snapshot(space, number, now)
            self.held_bytes += snapshot.size_bytes
            self._effort.left -= len(space.tables) + snapshot.left // REFERENCES_PER_EFFORT
        page = snapshot.next_page(self._effort)
        if page.done:
            self._forget(name)
        else:
            self._pages += 1
            page.cursor = snapshot.cursor = _CURSOR.pack(snapshot.epoch, self._pages)
            snapshot.used_at = now
        return [Answer(work, values=[page.SerializeToString()])]
