"""A client's calls once they are checked, and what can become of them."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from partita import handles
from partita.core import jobs
from partita.core.jobs import pick
from partita.errors import InvalidRequestError, LimitExceededError
from partita.keys import check_encoded_keys
from partita.limits import MAX_CALL_OPERATIONS, MAX_KEY_BYTES, MAX_TTL_MS, MIB, check_name
from partita.v1 import batch_pb2 as pb
from partita.v1 import types_pb2
from partita.values import check_encoded_values
from partita_server.host.stream import Bundle
from partita_server.query.program import Query
from partita_server.rights import Level, Rights, decode_rights
from partita_server.v1.peer_pb2 import Retries

REPLY_BYTES = MIB
WORK_OVERHEAD = 1024
OPERATION_OVERHEAD = 128
LONGEST_WAIT = 1.0
MAX_CURSOR_BYTES = 16

_COLUMNS = {
    jobs.GET: ("keys",),
    jobs.GET_ENTRY: ("keys",),
    jobs.PUT: ("keys", "values", "numbers"),
    jobs.DELETE: ("keys", "numbers"),
    jobs.PUT_IF_ABSENT: ("keys", "values", "numbers"),
    jobs.REPLACE: ("keys", "values", "arguments", "numbers"),
    jobs.INCREMENT: ("keys", "arguments", "numbers"),
    jobs.COUNT: ("partitions",),
    jobs.CLEAR: ("partitions", "numbers"),
    jobs.SCAN: ("partitions", "keys", "arguments"),
    jobs.QUERY: ("partitions", "keys", "arguments"),
    jobs.PEEK: ("partitions", "keys", "arguments"),
    jobs.TAKE: ("partitions", "keys", "arguments", "numbers"),
    jobs.FETCH_MAP: ("partitions",),
    jobs.WATCH: ("partitions", "keys", "arguments"),
    jobs.TRANSACT: ("partitions", "values", "numbers"),
    jobs.RUN: ("partitions", "values"),
    jobs.CALL: ("partitions", "values", "numbers"),
    jobs.SNAPSHOT: ("partitions", "keys", "arguments"),
}
_NAMES = "keys", "values", "partitions", "arguments", "numbers"
_USED = {operation: [name in columns for name in _NAMES] for operation, columns in _COLUMNS.items()}
_all_columns = attrgetter(*_NAMES)


class Work:
    """Some or all of one call's operations, in columns."""

    query = parameters = b""
    run = 0
    wait_until = start_by = 0.0
    versioned = False
    # Of a function that has run: the partition's epoch and version then, its writes, and its result.
    outcome: tuple[tuple[int, int], pb.Transaction, pb.TransactionResult] | None = None
    _parsed: Query | None = None

    def __init__(self, bundle: Bundle, call: pb.Call, map_version: int, now: float) -> None:
        self.bundle = bundle
        self.stream = bundle.stream
        self.call_id = call.id
        self.operation = call.operation
        self.table = call.table
        self.space_id = call.space_id
        self.table_id = call.table_id
        self.stamp_ms = call.stamp_ms
        self.first_map_version = call.first_map_version
        self.map_version = map_version
        # A refusal is worth more to the client than silence, so it comes well before the client's deadline.
        self.give_up_at = now + min(LONGEST_WAIT, (call.timeout_ms or 1e9) / 2000)
        self.arrived_at = now
        self.handle, self._given_rights = call.session, call.rights
        self.any_copy = call.any_copy and self.operation in jobs.GETS
        self.positions: Sequence[int] | None = None
        self.keys = call.keys[:]
        self.values = call.values[:]
        self.partitions = call.partitions[:]
        self.arguments = call.arguments[:]
        self.ttls_ms = call.ttls_ms[:]
        self.numbers = call.numbers[:]
        if self.operation in jobs.QUERIES:
            self.query, self.parameters, self.wait_until = (
                call.query,
                call.parameters,
                now + call.wait_ms / 1000,
            )
            self.versioned, self.run = call.versioned, call.run
        elif self.operation in jobs.ON_SPACE or self.operation == jobs.RUN:
            self.start_by = now + (call.timeout_ms or 1e9) / 2000

    def parsed(self) -> Query:
        if self._parsed is None:
            self._parsed = Query(self.query, self.parameters)
        return self._parsed

    @property
    def has_other_tables(self) -> bool:
        return len(self.parsed().select.sources) > 1 if self.query else self.operation in jobs.ON_SPACE

    @property
    def names_no_table(self) -> bool:
        return not self.table and (self.operation in jobs.ON_SPACE or self.operation in jobs.ANYWHERE)

    def rights(self) -> Rights:
        """Those of the stream, unless a gateway has sent its caller's."""
        rights = self.stream.rights()
        if not self._given_rights:
            return rights
        rights.require_internal()
        return decode_rights(self._given_rights)

    def check_rights(self) -> None:
        rights = self.rights()
        if self.table:
            rights.require(Level.WRITE if self.operation in jobs.WRITES else Level.READ, self.table)

    def retries(self, space_id: int, results: Sequence[int], pages: Sequence[bytes] = ()) -> Retries:
        return Retries(
            client_id=self.stream.client_id,
            floor=self.stream.floor,
            stamp_ms=self.stamp_ms,
            space_id=space_id,
            numbers=self.numbers,
            results=results,
            partitions=self.partitions,
            pages=pages or None,
        )

    def wake(self, now: float) -> None:
        """Its wait is neither latency nor patience spent."""
        self.arrived_at, self.give_up_at = now, now + LONGEST_WAIT

    def __len__(self) -> int:
        return len(self.keys or self.partitions)

    @property
    def size_bytes(self) -> int:
        data = sum(map(len, self.keys)) + sum(map(len, self.values)) + len(self.query) + len(self.parameters)
        return data + WORK_OVERHEAD + len(self) * OPERATION_OVERHEAD

    def check(self, table_is_known: bool) -> None:
        columns = _COLUMNS.get(self.operation)
        if columns is None:
            raise InvalidRequestError(f"operation {self.operation} is not known to this host")
        if not table_is_known and not self.names_no_table:
            check_name(self.table, "table")
        self.check_rights()
        if len(self.handle) > handles.MAX_HANDLE_CHARACTERS:  # It would not count while the call is parked.
            raise handles.not_genuine()
        count = len(getattr(self, columns[0]))
        if not count:
            raise InvalidRequestError(f"the call has no {columns[0]}")
        if count > MAX_CALL_OPERATIONS:
            raise LimitExceededError(
                f"a call may have {MAX_CALL_OPERATIONS:,} operations; this one has {count:,}"
            )
        sizes = list(map(len, _all_columns(self)))
        if sizes != (expected := list(map(count.__mul__, _USED[self.operation]))):
            name, size, right = next(odd for odd in zip(_NAMES, sizes, expected) if odd[1] != odd[2])
            raise InvalidRequestError(f"the column {name} has {size} items, not {right}")
        if self.ttls_ms:
            if len(self.ttls_ms) != len(self.values):
                raise InvalidRequestError(
                    f"the column ttls_ms has {len(self.ttls_ms)} items, not {len(self.values)}"
                )
            if min(self.ttls_ms) < 0:
                raise InvalidRequestError("a ttl can't be negative")
            if max(self.ttls_ms) > MAX_TTL_MS:
                raise LimitExceededError("a ttl may be 100 years at most")
        if self.numbers and (not self.numbers[0] or self.numbers != sorted(set(self.numbers))):
            raise InvalidRequestError("request numbers must be above 0 and ascending")
        if self.operation in jobs.QUERIES:
            if len(set(self.partitions)) < count or max(map(len, self.keys)) > MAX_CURSOR_BYTES:
                raise InvalidRequestError("a query takes distinct partitions, each with its cursor")
            self.parsed()
        elif self.operation == jobs.SNAPSHOT:
            if self.table or self.table_id or count > 1 or len(self.keys[0]) > MAX_CURSOR_BYTES:
                raise InvalidRequestError("a snapshot takes one partition with its cursor, and no table")
            if self.arguments[0] not in (0, 1):
                raise InvalidRequestError("a snapshot's argument is 0 or 1")
        elif self.operation in jobs.ON_SPACE or self.operation == jobs.RUN:
            most = len(set(self.partitions)) if self.operation == jobs.CALL else 1
            if self.table or self.table_id or self.ttls_ms or count > most:
                raise InvalidRequestError(
                    "a transaction takes one partition, a call distinct ones, and neither a table"
                )
        elif self.numbers:
            check_encoded_keys(self.keys)
            check_encoded_values(self.values)
        elif self.operation == jobs.SCAN:
            if max(map(len, self.keys)) > 2 * MAX_KEY_BYTES:
                raise InvalidRequestError("that is not a cursor")
        elif b"" in self.keys:  # Any other malformed key is merely a miss.
            raise InvalidRequestError("b'' is not an encoded key")

    def share(self, indexes: Sequence[int]) -> "Work":
        if len(indexes) == len(self):
            return self
        work = Work.__new__(Work)
        work.__dict__.update(self.__dict__)
        work.positions = indexes if self.positions is None else [self.positions[index] for index in indexes]
        work.keys, work.values = pick(self.keys, indexes), pick(self.values, indexes)
        work.partitions, work.arguments = pick(self.partitions, indexes), pick(self.arguments, indexes)
        work.ttls_ms, work.numbers = pick(self.ttls_ms, indexes), pick(self.numbers, indexes)
        return work


class Answer(NamedTuple):
    """What became of some work. It may be sent once the rows that it could reveal are confirmed."""

    work: Work
    results: Sequence[int] = ()
    values: Sequence[bytes] = ()
    ttls_ms: Sequence[int] = ()
    failure: types_pb2.Failure | None = None

    def share(self, indexes: Sequence[int]) -> "Answer":
        columns = pick(list(self.results), indexes), pick(list(self.values), indexes)
        return Answer(self.work.share(indexes), *columns, pick(list(self.ttls_ms), indexes), self.failure)


def refusal(work: Work, reason: types_pb2.Reason, message: str) -> Answer:
    return Answer(work, failure=types_pb2.Failure(reason=reason, message=message))


class Postponed(NamedTuple):
    """Work that has not run and may succeed soon. `obstacle` is what the client is told if it does not."""

    work: Work
    obstacle: str
    # The table that must be made first, if that is the obstacle.
    table: str = ""


class Queued(NamedTuple):
    """A call of a function, which is run again when its turn has come."""

    work: Work


class Waiting(NamedTuple):
    """A search of one partition that has found nothing up to a version, or a watch with no news."""

    work: Work
    searched: int


Outcome = Answer | Postponed | Waiting | Queued
