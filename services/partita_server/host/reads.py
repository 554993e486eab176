"""The operations that only read. Each runs on partitions whose leases have just been checked."""

import bisect
import heapq
from collections.abc import Iterator
from itertools import accumulate, islice

from partita.core import jobs
from partita.limits import MIB
from partita.v1 import batch_pb2 as pb
from partita.v1.types_pb2 import REASON_SEND_AGAIN
from partita_server.buffers import BUSY, SMALL_BYTES
from partita_server.host.expiry import Expiry
from partita_server.host.records import HEADER, HEADER_BYTES
from partita_server.host.state import SpaceData, Team
from partita_server.host.tables import TableData
from partita_server.host.work import REPLY_BYTES, Answer, Outcome, Postponed, Work, refusal

PAGE_ENTRIES = 2000
PAGE_BYTES = MIB // 2
SORTED_PER_SLICE = 16_384
MAX_SNAPSHOT_KEYS = 8_000_000
MAX_SNAPSHOTS = 1024
SNAPSHOT_IDLE_SECONDS = 30.0


def _versions_and_ttls(records: list[bytes], now: float) -> tuple[list[int], list[int]]:
    now_ms = int(now * 1000)
    headers = [HEADER.unpack_from(record) if record else (0, 0) for record in records]
    return [version for version, _ in headers], [expiry and expiry - now_ms for _, expiry in headers]


def _fitting(records: list[bytes], most_bytes: int) -> int:
    """How many records it takes to reach a size, or all of them."""
    if sum(map(len, records)) <= most_bytes:
        return len(records)
    return bisect.bisect_left(list(accumulate(map(len, records))), most_bytes) + 1


def get(table: TableData, work: Work, now: float) -> list[Outcome]:
    """Expired entries must have been removed."""
    records, answers = table.look_up(work.partitions, work.keys), []
    if not work.stream.may_be_sent_much and sum(map(len, records)) > SMALL_BYTES:
        return [Postponed(work, BUSY)]
    if (count := _fitting(records, REPLY_BYTES)) < len(records):
        answers.append(
            refusal(work.share(range(count, len(records))), REASON_SEND_AGAIN, "the reply was full")
        )
        work, records = work.share(range(count)), records[:count]
    if table.table.eviction:
        table.touch(work.partitions, work.keys)
    values = [record[HEADER_BYTES:] for record in records]
    if work.operation == jobs.GET:
        return [Answer(work, values=values), *answers]
    versions, ttls_ms = _versions_and_ttls(records, now)
    return [Answer(work, versions, values, ttls_ms), *answers]


class _Snapshot:
    """The keys that a partition had at some moment of a scan, sorted a run at a time."""

    def __init__(self, keys: list[bytes]) -> None:
        self.size = len(keys)
        self.unsorted = keys
        self.runs: list[list[bytes]] = []
        self.used_at = 0.0

    def sort_some(self, most: int) -> int:
        run = self.unsorted[-most:]
        del self.unsorted[-most:]
        self.runs.append(sorted(run))
        return len(run)

    def after(self, cursor: bytes) -> Iterator[bytes]:
        tails = [map(run.__getitem__, range(bisect.bisect_right(run, cursor), len(run))) for run in self.runs]
        return tails[0] if len(tails) == 1 else heapq.merge(*tails)


class Reads:
    """A scan goes in key order, so its cursor is a key and means the same to any later primary. A key that
    is present throughout is in every snapshot, wherever and whenever that was taken; snapshots are only a
    cache."""

    def __init__(self, expiry: Expiry) -> None:
        self._expiry = expiry
        self._snapshots: dict[tuple[int, int, int], _Snapshot] = {}

    def run(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        if work.operation == jobs.SCAN:
            may_run = work.stream.may_be_sent_much
            return [self._scan(space, table, team, work, now) if may_run else Postponed(work, BUSY)]
        if work.operation == jobs.COUNT:
            if not self._expiry.before_counting(space, table, team, work.partitions, now):
                return [refusal(work, REASON_SEND_AGAIN, "expired entries are still being removed")]
            return [Answer(work, [len(table.entries(number)) for number in work.partitions])]
        self._expiry.before_reading(space, table, team, work.partitions, work.keys, now)
        return get(table, work, now)

    def _scan(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> Answer:
        pages, entries_left, bytes_left, sorting_left = [], PAGE_ENTRIES, PAGE_BYTES, SORTED_PER_SLICE
        for number, cursor, scan_id in zip(work.partitions, work.keys, work.arguments):
            page = pb.Page(cursor=cursor)
            if entries_left > 0 and bytes_left > 0 and sorting_left > 0:
                name = scan_id, table.table.id, number
                snapshot = self._snapshots.pop(name, None) or _Snapshot(list(table.entries(number)))
                if snapshot.unsorted:
                    sorting_left -= snapshot.sort_some(SORTED_PER_SLICE)
                if not snapshot.unsorted:
                    keys = list(islice(snapshot.after(cursor), entries_left))
                    self._expiry.before_reading(space, table, team, [number] * len(keys), keys, now)
                    records = table.look_up([number] * len(keys), keys)
                    count = _fitting(records, bytes_left)
                    page.done = count == len(keys) < entries_left
                    self._fill(page, keys[:count], records[:count], now)
                    entries_left -= count
                    bytes_left -= page.ByteSize()
                if not page.done:
                    self._keep(name, snapshot, now)
            pages.append(page.SerializeToString())
        return Answer(work, values=pages)

    @staticmethod
    def _fill(page: pb.Page, keys: list[bytes], records: list[bytes], now: float) -> None:
        if keys:
            page.cursor = keys[-1]
        page.keys.extend([key for key, record in zip(keys, records) if record])
        records = list(filter(None, records))
        versions, ttls_ms = _versions_and_ttls(records, now)
        page.values.extend([record[HEADER_BYTES:] for record in records])
        page.versions.extend(versions)
        page.ttls_ms.extend(ttls_ms)

    def _keep(self, name: tuple[int, int, int], snapshot: _Snapshot, now: float) -> None:
        snapshots, snapshot.used_at = self._snapshots, now
        while snapshots and (
            len(snapshots) >= MAX_SNAPSHOTS
            or sum(other.size for other in snapshots.values()) > MAX_SNAPSHOT_KEYS
        ):
            del snapshots[next(iter(snapshots))]
        snapshots[name] = snapshot

    def forget_idle(self, now: float) -> None:
        self._snapshots = {
            n: s for n, s in self._snapshots.items() if now - s.used_at < SNAPSHOT_IDLE_SECONDS
        }
