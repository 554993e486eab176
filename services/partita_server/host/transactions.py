"""Runs a transaction: compares, works out the chosen steps on the side, and then commits all or nothing.

Its rows travel in one frame, with its retry record in the last, so every copy has all of them or none.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError

from partita.core import jobs
from partita.core.transacting import check_transaction
from partita.errors import GridFullError, InvalidRequestError, LimitExceededError, PartitaError, failure_from
from partita.keys import check_encoded_keys, decode_key
from partita.limits import (
    MAX_QUERY_BYTES,
    MAX_TRANSACTION_BYTES,
    MAX_TRANSACTION_STEPS,
    MAX_TTL_MS,
    check_integer,
    check_name,
)
from partita.query.select import encode_rows
from partita.v1 import batch_pb2 as pb
from partita.values import check_encoded_values
from partita_server.buffers import BUSY, SMALL_BYTES
from partita_server.host.documents import check_document
from partita_server.host.expiry import Expiry
from partita_server.host.memory import Memory
from partita_server.host.records import HEADER, HEADER_BYTES, NO_KEY, expiry_of, version_of
from partita_server.host.replication import Replication
from partita_server.host.rules import RULES, expiry_for, growth_of
from partita_server.host.searches import MOST_AT_ONCE, Searches
from partita_server.host.state import VERSION_COUNTER_BITS, SpaceData, State, Team
from partita_server.host.tables import NO_TABLE, TableData
from partita_server.host.work import Answer, Outcome, Postponed, Work
from partita_server.query.finder import Finder
from partita_server.query.program import Query, harmless
from partita_server.rights import Level
from partita_server.wire import count_fields

# Each is a query to decode and a search, and a transaction runs in one go.
MAX_TAKES = 32
_STEPS = {jobs.GET_ENTRY, jobs.PUT, jobs.DELETE, jobs.INCREMENT, jobs.TAKE}


class _NotYetError(Exception):
    """With what it waits for, and the table that must be made if it is that."""


def _parse(data: bytes) -> pb.Transaction:
    """Two bytes on the wire make a step of a hundred in memory, so a large one's are counted first."""
    if len(data) > SMALL_BYTES:
        with suppress(IndexError):  # What is cut short is for the parser to refuse.
            outermost = count_fields(Empty.DESCRIPTOR, data, 0, len(data))
            if any(islice(outermost, MAX_TRANSACTION_STEPS + 1, None)):
                raise LimitExceededError(f"a transaction may have {MAX_TRANSACTION_STEPS:,} reads and writes")
    try:
        return pb.Transaction.FromString(data)
    except DecodeError:
        raise InvalidRequestError("that is not a transaction") from None


def _check_steps(steps: list[pb.Transaction.Step]) -> None:
    if any(step.operation not in _STEPS for step in steps):
        raise InvalidRequestError("a transaction has a step that this host does not know")
    check_encoded_values([step.value for step in steps if step.operation == jobs.PUT])
    takes = [len(step.query) + len(step.parameters) for step in steps if step.operation == jobs.TAKE]
    if len(takes) > MAX_TAKES or sum(takes) > MAX_QUERY_BYTES:
        raise LimitExceededError(
            f"a transaction may have {MAX_TAKES} takes, with conditions of {MAX_QUERY_BYTES:,} bytes together"
        )


class _Draft:
    """What the steps would do. Its records have the versions that they will get."""

    def __init__(self, number: int, last_version: int) -> None:
        self.records: dict[TableData, dict[bytes, bytes]] = {}
        self.rows: list[tuple[TableData, bytes, bytes]] = []
        self.results: list[Any] = []
        self.result_bytes = 0
        self.number = number
        self._last_version = last_version

    @property
    def next_version(self) -> int:
        return self._last_version + len(self.rows) + 1

    def record(self, table: TableData, key: bytes) -> bytes:
        own = self.records.get(table, {}).get(key)
        return table.entries(self.number).get(key, b"") if own is None else own

    def write(self, table: TableData, key: bytes, value: bytes, expiry: int) -> None:
        record = HEADER.pack(self.next_version, expiry) + value if value else b""
        self.records.setdefault(table, {})[key] = record
        self.rows.append((table, key, record))
        if len(self.rows) > MAX_TRANSACTION_STEPS:
            raise LimitExceededError(f"a transaction may change {MAX_TRANSACTION_STEPS:,} entries")

    def entry(self, table: TableData, key: bytes, now: float) -> tuple[bytes, bytes, int, int]:
        record = self.record(table, key)
        self.result_bytes += len(key) + len(record)
        if self.result_bytes > MAX_TRANSACTION_BYTES:
            raise LimitExceededError(f"what a transaction reads may take {MAX_TRANSACTION_BYTES:,} bytes")
        expiry = expiry_of(record)
        return key, record[HEADER_BYTES:], version_of(record), expiry and max(1, expiry - int(now * 1000))


class Transactions:
    def __init__(
        self, state: State, replication: Replication, memory: Memory, expiry: Expiry, searches: Searches
    ) -> None:
        self.outcomes = {"succeeded": 0, "failed": 0}
        self._state = state
        self._replication = replication
        self._memory = memory
        self._expiry = expiry
        self._searches = searches

    def run(self, space: SpaceData, team: Team, work: Work, now: float) -> Outcome:
        """Of one request that has certainly not run."""
        try:
            message = _parse(work.values[0])
        except PartitaError as error:
            return Answer(work, failure=failure_from(error))
        return self.apply(space, team, work, message, pb.TransactionResult(), now)

    def apply(
        self,
        space: SpaceData,
        team: Team,
        work: Work,
        message: pb.Transaction,
        result: pb.TransactionResult,
        now: float,
    ) -> Outcome:
        if not self._state.record.map.all_know_queries:
            return Postponed(work, "some host runs an older release, and could not keep a transaction whole")
        number = work.partitions[0]
        try:
            tables = self._tables(space, team, work, message, now)
            draft = _Draft(number, space.versions[number])
            is_unchanged = all(self._is_unchanged(draft, tables[s.table], s) for s in message.searches)
            result.succeeded = is_unchanged and all(
                self._holds(draft, tables[c.table], c) for c in message.checks
            )
            if work.operation == jobs.CALL and not result.succeeded:
                work.outcome = None  # So it runs again.
                raise _NotYetError("an entry that the function increments has expired or been evicted")
            for step in message.then if result.succeeded else message.otherwise:
                draft.results.append(self._step(space, draft, tables[step.table], step, now))
            if draft.result_bytes > SMALL_BYTES and not work.stream.may_be_sent_much:
                raise _NotYetError(BUSY)
            result.results = encode_rows(draft.results) if work.operation == jobs.TRANSACT else b""
            if (
                result.ByteSize() + sum(len(key) + len(record) for _, key, record in draft.rows)
                > MAX_TRANSACTION_BYTES
            ):
                raise LimitExceededError(
                    f"a transaction's writes and results may take {MAX_TRANSACTION_BYTES:,} bytes together"
                )
            self._check_room(team, draft, now)
        except _NotYetError as pause:
            return Postponed(work, *pause.args)
        except PartitaError as error:
            return Answer(work, failure=failure_from(error))
        if work.operation == jobs.TRANSACT:
            self.outcomes["succeeded" if result.succeeded else "failed"] += 1
        return self._commit(space, team, work, draft, result.SerializeToString())

    def _tables(
        self, space: SpaceData, team: Team, work: Work, message: pb.Transaction, now: float
    ) -> dict[str, TableData]:
        """Checks both branches, and removes what has expired before anything is looked at."""
        check_transaction(message)
        grid_map, number, steps = (
            self._state.record.map,
            work.partitions[0],
            [*message.then, *message.otherwise],
        )
        _check_steps(steps)
        keys: dict[str, list[bytes]] = {
            part.table: [] for parts in (steps, message.searches) for part in parts
        }
        for part in (*message.checks, *(step for step in steps if step.operation != jobs.TAKE)):
            keys.setdefault(part.table, []).append(part.key)  # type: ignore[attr-defined]
        written = {step.table for step in steps if step.operation != jobs.GET_ENTRY}
        searched, tables = {step.table for step in steps if step.operation == jobs.TAKE}, {}
        for name, named in keys.items():
            work.rights().require(Level.WRITE if name in written else Level.READ, check_name(name, "table"))
            if grid_map.space_of(name).id != space.id:
                raise InvalidRequestError(f"the table {name!r} is not in the space {space.name!r}")
            check_encoded_keys(named)
            for key, other in zip(named, grid_map.spaces[space.id].partitions_of(named)):
                if other != number:
                    raise InvalidRequestError(
                        f"the key {decode_key(key)!r:.100} belongs to partition {other}, "
                        f"and this runs on {number}"
                    )
            table = tables[name] = space.tables.get(grid_map.table_id(name), NO_TABLE)
            self._expiry.before_reading(space, table, team, [number] * len(named), named, now)
            if name in searched and not self._expiry.before_counting(space, table, team, (number,), now):
                raise _NotYetError("expired entries are still being removed")
        return tables

    @staticmethod
    def _is_unchanged(draft: _Draft, table: TableData, search: pb.Transaction.Search) -> bool:
        if not search.table_id:
            return not table.entries(draft.number)
        # Only the primary that was searched has kept track.
        is_same_epoch = search.version >> VERSION_COUNTER_BITS == draft.next_version >> VERSION_COUNTER_BITS
        changed = table.changed.get(draft.number, math.inf)
        return search.table_id == table.table.id and is_same_epoch and changed <= search.version

    @staticmethod
    def _holds(draft: _Draft, table: TableData, check: pb.Transaction.Check) -> bool:
        record = draft.record(table, check.key)
        return record[HEADER_BYTES:] == check.value if check.value else version_of(record) == check.version

    def _step(
        self, space: SpaceData, draft: _Draft, table: TableData, step: pb.Transaction.Step, now: float
    ) -> Any:
        if step.operation == jobs.GET_ENTRY:
            return [row for row in [draft.entry(table, step.key, now)] if row[1]]
        if step.operation == jobs.TAKE:
            rows = [draft.entry(table, key, now) for key in self._oldest(space, draft, table, step, now)]
            for row in rows:
                draft.write(table, row[0], b"", 0)
            return rows
        if step.operation != jobs.DELETE:
            if table is NO_TABLE:
                raise _NotYetError("", step.table)
            check_document(
                table.table, self._state.record.map.spaces[space.id], step.operation, step.key, step.value
            )
        expiry = expiry_for(table, check_integer(step.ttl_ms, "ttl_ms", 0, MAX_TTL_MS), now)
        value, expiry, result = RULES[step.operation](
            draft.record(table, step.key), step.value, step.argument, expiry
        )
        version = draft.next_version
        if value is not None:
            draft.write(table, step.key, value, expiry)
        return version if result is None else result

    def _oldest(
        self, space: SpaceData, draft: _Draft, table: TableData, step: pb.Transaction.Step, now: float
    ) -> list[bytes]:
        query, written = Query(step.query, step.parameters), draft.records.get(table, {})
        limit = check_integer(step.argument, "a take's limit", 1, MOST_AT_ONCE)
        if len(query.select.sources) != 1:
            raise InvalidRequestError("a take has one table")
        with harmless():
            finder = Finder(query, 0, table, self._state.record.map.spaces[space.id])
        keys = self._searches.search_through(query, finder, draft.number, limit + len(written), now)
        if keys is None:
            raise _NotYetError("the host is busy with other searches")
        return [key for key in keys if key not in written][:limit]

    def _check_room(self, team: Team, draft: _Draft, now: float) -> None:
        def growths() -> Iterator[int]:
            for table, key, record in draft.rows:
                if record:
                    old = table.entries(draft.number).get(key, b"")
                    yield max(
                        0,
                        growth_of(
                            table, team, draft.number, key, old, record[HEADER_BYTES:], expiry_of(record)
                        ),
                    )

        if (total := sum(growths())) <= max(0, self._memory.room(team)):
            return
        evictions = self._memory.evictions
        room, (ceiling, fullest) = self._memory.make_room(team, total, total, now), self._memory.ceiling(team)
        # An eviction may have removed what the steps have read.
        if evictions != self._memory.evictions or (
            total > room and (total <= ceiling or any(map(self._memory.is_in_flux, team.followers)))
        ):
            raise _NotYetError("memory is short, and room is being made")
        if total > room:
            name = self._state.record.map.hosts[fullest].name
            raise GridFullError(
                f"the host {name} has no room left in its memory budget; delete entries or add a host"
            )

    def _commit(self, space: SpaceData, team: Team, work: Work, draft: _Draft, page: bytes) -> Answer:
        replication, number = self._replication, draft.number
        retries = work.retries(space.id, [0], [page])
        for table, run in groupby(draft.rows, itemgetter(0)):
            _, keys, records = zip(*run)
            partitions, timed = [number] * len(keys), any(map(expiry_of, records))
            versions = replication.number(space, partitions)
            replication.commit(space, table, team, partitions, versions, keys, records, timed, continues=True)
        versions = replication.number(space, [number])
        replication.commit(space, NO_TABLE, team, [number], versions, [NO_KEY], [b""], retries=retries)
        return Answer(work, values=[page])
