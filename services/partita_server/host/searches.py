"""Finds a partition's oldest matches, to give them or to take them."""

from typing import NamedTuple

from partita.errors import InvalidRequestError, LimitExceededError, PartitaError, failure_from
from partita.query.output import project
from partita.query.select import Row, encode_rows
from partita.v1.batch_pb2 import QueryPage
from partita_server.buffers import BUSY
from partita_server.host.effort import Effort
from partita_server.host.expiry import Expiry
from partita_server.host.queries import finders_for
from partita_server.host.records import NO_KEY, version_of
from partita_server.host.replication import Replication
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import TableData
from partita_server.host.work import REPLY_BYTES, Answer, Outcome, Postponed, Waiting, Work
from partita_server.query import execution
from partita_server.query.finder import Finder
from partita_server.query.program import BATCH_EFFORT, Query, harmless
from partita_server.v1.peer_pb2 import Retries

MOST_AT_ONCE = 2000
FIRST_LOOK = 8
# With more entries than this for a value, the line is quicker than sorting what an index has.
MOST_FROM_INDEX = 256
TAKE_EFFORT = 6
TRANSACTION_EFFORT = 200_000


class Found(NamedTuple):
    keys: list[bytes]
    rows: list[Row]
    # Every match up to this version is among them.
    version: int
    more: bool

    def page(self, version: int = 0) -> bytes:
        with harmless():
            rows = [encode_rows(self.rows)] if self.rows else ()
        return QueryPage(
            rows=rows,
            count=len(self.keys),
            more=self.more,
            version=version,
            cursor=self.version.to_bytes(8, "big") if self.more else b"",
        ).SerializeToString()


class Searches:
    def __init__(self, state: State, replication: Replication, expiry: Expiry, effort: Effort) -> None:
        self.taken = 0
        self._state = state
        self._replication = replication
        self._expiry = expiry
        self._effort = effort

    def finder(self, space: SpaceData, table: TableData, work: Work) -> Finder:
        select = work.parsed().select
        if len(select.sources) > 1 or select.grouped or select.order or select.distinct:
            raise InvalidRequestError("a search takes one table, and neither groups nor sorts")
        return finders_for(self._state, space, table, work)[0]

    def search(
        self, query: Query, finder: Finder, number: int, after: int, most: int, room: int, now: float
    ) -> Found:
        """Stops at `most` matches, or when their bytes fill `room`. With no room at all, it makes no rows."""
        entries, effort = finder.table.entries(number), self._effort
        effort.left -= finder.effort
        if not entries:
            return Found([], [], after, False)
        with harmless():
            if (narrowed := finder.narrowed(number, MOST_FROM_INDEX)) is not None:
                effort.partitions["index"] += 1
                keys = sorted(
                    (key for key in narrowed if version_of(entries.get(key, b"")) > after),
                    key=entries.__getitem__,
                )
                return self._sift(query, entries, keys, None, Found([], [], after, True), most, room, now)
            effort.partitions["scan"] += 1
            effort.left -= 0 if number in finder.table.views.lines else len(entries)
            line = finder.table.views.line(number)
            known = line.searched(query.digest)
            found, count = Found([], [], max(after, known), True), max(FIRST_LOOK, min(most, BATCH_EFFORT))
            while True:
                keys, last = line.after(entries, found.version, count)
                effort.left -= count if last else len(keys)
                found = self._sift(query, entries, keys, last, found, most, room, now)
                if not found.more or self._has_enough(found, entries, most, room) or effort.left <= 0:
                    break
                count = min(4 * count, BATCH_EFFORT)
            if not found.more:
                found = found._replace(version=max(found.version, line.last_version))
            if after <= known:  # What lies before a caller's own cursor is only its word.
                line.note_searched(
                    query.digest, version_of(entries[found.keys[0]]) - 1 if found.keys else found.version
                )
            return found

    def search_through(
        self, query: Query, finder: Finder, number: int, most: int, now: float
    ) -> list[bytes] | None:
        """For a transaction, which can't go on later where it stopped. None if it should be tried again."""
        effort, lines = self._effort, finder.table.views.lines
        had_its_chance, had_line = effort.left > 0, number in lines
        effort.left += TRANSACTION_EFFORT
        try:
            found = self.search(query, finder, number, 0, most, 0, now)
        finally:
            effort.left -= TRANSACTION_EFFORT
        if not found.more or len(found.keys) >= most:
            return found.keys
        if had_its_chance and had_line == (number in lines):
            raise LimitExceededError(
                "the transaction's take has too many entries to look through; index its field"
            )
        return None

    @staticmethod
    def _has_enough(found: Found, entries: dict[bytes, bytes], most: int, room: int) -> bool:
        return len(found.keys) >= most or 0 < room <= sum(map(len, map(entries.__getitem__, found.keys)))

    def _sift(
        self,
        query: Query,
        entries: dict[bytes, bytes],
        keys: list[bytes],
        last: int | None,
        found: Found,
        most: int,
        room: int,
        now: float,
    ) -> Found:
        """Adds the matches among some keys, which are in order. `last` is None if no others follow."""
        snapshot = execution.Snapshot(keys, list(map(entries.__getitem__, keys)))
        self._effort.entries += len(keys)
        size = sum(map(len, map(entries.__getitem__, found.keys)))
        for spent, rows, latest in execution.read(query, 0, snapshot, int(now * 1000)):
            self._effort.left -= spent
            count, records = 0, rows.parts[0].records
            while count < len(records) and len(found.keys) + count < most and not 0 < room <= size:
                size, count = size + len(records[count]), count + 1
            rows = rows.share(range(count))
            found.keys.extend(rows.parts[0].keys)
            found.rows.extend(project(query.select, rows, query.evaluator) if room else ())
            if len(found.keys) >= most or 0 < room <= size:
                return found._replace(version=version_of(entries[found.keys[-1]]))
            if self._effort.left <= 0 and latest is not snapshot.records[-1]:
                return found._replace(version=version_of(latest))
        return found._replace(version=last or found.version, more=last is not None)

    def _each(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Found]:
        finder, query, room, results = self.finder(space, table, work), work.parsed(), REPLY_BYTES, []
        self._effort.begin_call()
        for number, cursor, limit in zip(work.partitions, work.keys, work.arguments):
            after = version_of(cursor)
            if (
                self._effort.left <= 0
                or room <= 0
                or not self._expiry.before_counting(space, table, team, (number,), now)
            ):
                results.append(Found([], [], after, True))
                continue
            most = MOST_AT_ONCE if limit < 0 else min(limit or 1, MOST_AT_ONCE)
            found = self.search(
                query, finder, number, after, most, room if limit and query.select.columns else 0, now
            )
            self._effort.left -= TAKE_EFFORT * len(found.keys)
            room -= sum(len(table.entries(number)[key]) for key in found.keys) if found.rows else 0
            results.append(found)
        return results

    def peek(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        if any(work.arguments) and not work.stream.may_be_sent_much:
            return [Postponed(work, BUSY)]
        try:
            results = self._each(space, table, team, work, now)
            versions = (work.versioned and space.versions[number] for number in work.partitions)
            pages = [found.page(int(version)) for found, version in zip(results, versions)]
        except PartitaError as error:
            return [Answer(work, failure=failure_from(error))]
        for number in work.partitions if work.versioned and table.table.id else ():
            table.changed.setdefault(number, space.versions[number])
        may_wait = now < work.wait_until
        ready = [index for index, found in enumerate(results) if found.keys or found.more or not may_wait]
        outcomes: list[Outcome] = (
            [Answer(work.share(ready), values=[pages[i] for i in ready])] if ready else []
        )
        waiting = sorted(set(range(len(work))) - set(ready))
        return [*outcomes, *(Waiting(work.share([index]), results[index].version) for index in waiting)]

    def take(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> Outcome:
        """Of requests that have certainly not run. One that finds nothing makes a row too, for its record."""
        if not self._state.record.map.all_know_queries:
            return Postponed(work, "some host runs an older release, and could not keep a take's record")
        if not work.stream.may_be_sent_much:
            return Postponed(work, BUSY)
        try:
            if 0 in work.arguments:
                raise InvalidRequestError("a take needs a limit above 0")
            results = self._each(space, table, team, work, now)
            pages = [found.page() for found in results]
        except PartitaError as error:
            return Answer(work, failure=failure_from(error))
        retries = Retries(
            client_id=work.stream.client_id,
            floor=work.stream.floor,
            stamp_ms=work.stamp_ms,
            space_id=space.id,
        )
        keys: list[bytes] = []
        for partition, number, found, page in zip(work.partitions, work.numbers, results, pages):
            count = len(found.keys) or 1
            keys += found.keys or [NO_KEY]
            retries.partitions.extend([partition] * count)
            retries.numbers.extend([number] * count)
            retries.results.extend([0] * count)
            retries.pages.extend([page, *[b""] * (count - 1)])
            self.taken += len(found.keys)
        partitions = retries.partitions[:]
        versions = self._replication.number(space, partitions)
        self._replication.commit(
            space, table, team, partitions, versions, keys, [b""] * len(keys), retries=retries
        )
        return Answer(work, values=pages)
