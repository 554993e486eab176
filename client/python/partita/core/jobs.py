"""A job is many operations of one kind on one table, in columns. A part is the share that travels
together."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from partita.errors import PartitaError
from partita.limits import MIB
from partita.v1 import batch_pb2 as pb

if TYPE_CHECKING:
    from partita.core.admin import AdminCall

T = TypeVar("T")
# A plan yields a job and is sent it when it is finished, or an admin call and is sent its result. A number is
# a pause in seconds, and None only lets an event loop breathe.
Plan: TypeAlias = Generator["Job | AdminCall[Any] | float | None", Any, T]

GET, GET_ENTRY, COUNT, SCAN = pb.OPERATION_GET, pb.OPERATION_GET_ENTRY, pb.OPERATION_COUNT, pb.OPERATION_SCAN
PUT, DELETE, CLEAR = pb.OPERATION_PUT, pb.OPERATION_DELETE, pb.OPERATION_CLEAR
PUT_IF_ABSENT, REPLACE, INCREMENT = pb.OPERATION_PUT_IF_ABSENT, pb.OPERATION_REPLACE, pb.OPERATION_INCREMENT

QUERY, PEEK, TAKE, WATCH = pb.OPERATION_QUERY, pb.OPERATION_PEEK, pb.OPERATION_TAKE, pb.OPERATION_WATCH
TRANSACT, CALL, RUN = pb.OPERATION_TRANSACT, pb.OPERATION_CALL, pb.OPERATION_RUN
FETCH_MAP, SNAPSHOT = pb.OPERATION_FETCH_MAP, pb.OPERATION_SNAPSHOT

# These name a space, and no table.
ON_SPACE = frozenset({TRANSACT, CALL, SNAPSHOT})
# Any host can answer these.
ANYWHERE = frozenset({FETCH_MAP, RUN})
WRITES = frozenset({PUT, DELETE, PUT_IF_ABSENT, REPLACE, INCREMENT, CLEAR, TAKE, TRANSACT, CALL})
QUERIES = frozenset({QUERY, PEEK, TAKE, WATCH})
BY_PARTITION = frozenset({COUNT, CLEAR, SCAN, *ANYWHERE, *QUERIES, *ON_SPACE})
GETS = frozenset({GET, GET_ENTRY})
GIVE_VALUES = frozenset({GET, SCAN, RUN, *QUERIES, *ON_SPACE})

# Small enough that a host's loop is not held for long, and that one more largest value still fits a message.
PART_OPERATIONS = 2048
PART_BYTES = MIB

NO_ANSWER_YET = "no host has answered"


class Waiter(Protocol):
    """Whoever waits for a result. An asyncio future is one."""

    def done(self) -> bool: ...
    def set_result(self, result: Any, /) -> None: ...
    def set_exception(self, error: BaseException, /) -> None: ...


def pick(column: list[T], positions: Sequence[int] | None) -> list[T]:
    """Some of a column; all of it for None. A column that is not in use stays empty."""
    if positions is None or not column:
        return column
    return list(itemgetter(*positions)(column)) if len(positions) > 1 else [column[p] for p in positions]


def group(owners: list[T]) -> dict[T, list[int]]:
    """The indexes at which each owner stands."""
    shares: dict[T, list[int]] = {owner: [] for owner in dict.fromkeys(owners)}
    for index, owner in enumerate(owners):
        shares[owner].append(index)
    return shares


def cut(sizes: Sequence[int], most_items: int, most_bytes: int) -> Iterator[slice]:
    """Cuts items into runs that end with the item that reaches either limit."""
    start = total = 0
    for end, size in enumerate(sizes, 1):
        total += size
        if total >= most_bytes or end - start == most_items or end == len(sizes):
            yield slice(start, end)
            start, total = end, 0


class Job:
    """Either each operation has a waiter of its own (gathered calls), or one waiter hears of the end."""

    query = parameters = rights = b""
    versioned = _is_ended = False
    # In a per-host space: the handle, and the number of its partition.
    session, session_partition = "", 0
    run = 0
    # Seconds, where that is not the client's timeout.
    allowed: float | None = None
    # Until when its partitions may wait for a match. The first to find one, or to fail, ends the job.
    wait_until = 0.0
    # What to do if the caller goes away before the plan's next job, or its end. A take is awaited first.
    undo: "Callable[[], Plan[None]] | None" = None

    def __init__(
        self,
        operation: pb.Operation,
        table: str,
        keys: list[bytes] | None = None,
        values: list[bytes] | None = None,
        arguments: list[int] | None = None,
        ttls_ms: list[int] | None = None,
    ) -> None:
        self.operation = operation
        self.table = table
        self.keys = keys or []
        self.values = values or []
        self.arguments = arguments or []
        self.ttls_ms = ttls_ms or []
        # For a job by partition: which ones, and of which space and table. Left empty, it takes all of the
        # table's.
        self.partitions: list[int] = []
        self.space_id = self.table_id = 0
        self.timeout = self.deadline = 0.0
        self.gathered_bytes = 0
        self.waiters: list[Waiter] = []
        self.waiter: Waiter | None = None
        self.unfinished = 0
        # By position: a value for GIVE_VALUES, (value, version, ttl_ms) for GET_ENTRY, else a number.
        self.results: list[Any] = []
        # A gateway stops fetching entries for a caller that could not be sent them anyway.
        self.result_bytes = 0
        self.most_result_bytes = math.inf
        self.errors: dict[int, PartitaError] = {}

    @property
    def is_given_up(self) -> bool:
        return bool(self.wait_until and self.waiter and self.waiter.done())

    def timeout_from(self, now: float, usual: float) -> float:
        return (self.allowed or usual) + max(0.0, self.wait_until - now)

    def start(self) -> None:
        self.unfinished = len(self.partitions or self.keys) or 1
        if not self.waiters:
            self.results = [None] * self.unfinished
        if self._is_ended:
            self.end_wait()

    def end_wait(self) -> None:
        """It may come before the job has been submitted."""
        self._is_ended = True
        if self.wait_until and self.waiter and not self.waiter.done():
            self.waiter.set_result(None)

    def refuse(self, error: PartitaError) -> None:
        """Instead of being sent. Its plan can then tell what the jobs before it have done."""
        self.start()
        self.fail(range(self.unfinished), error)

    def succeed(self, positions: Sequence[int], results: Sequence[Any]) -> None:
        if waiters := self.waiters:
            for position, result in zip(positions, results):
                waiter = waiters[position]
                if not waiter.done():  # A cancelled caller's reply goes to nobody.
                    waiter.set_result(result)
        elif not self.is_given_up:
            column = self.results
            for position, result in zip(positions, results):
                column[position] = result
        self._finish(len(positions), self.wait_until and any(results))

    def fail(self, positions: Sequence[int], error: PartitaError) -> None:
        if self.waiters:
            for position in positions:
                if not self.waiters[position].done():
                    # Each caller raises its own, or their tracebacks would pile up on one.
                    self.waiters[position].set_exception(type(error)(*error.args))
        elif not self.is_given_up:
            self.errors.update(dict.fromkeys(positions, error))
        self._finish(len(positions), self.wait_until)

    def _finish(self, count: int, early: object) -> None:
        self.unfinished -= count
        if (early or not self.unfinished) and self.waiter and not self.waiter.done():
            self.waiter.set_result(None)  # With the job, they would make a cycle, and its results stay.


class Part:
    """Operations of one job with one history of attempts."""

    def __init__(self, job: Job, positions: Sequence[int], started: float) -> None:
        self.job = job
        self.positions = positions
        self.started = started
        # Given when first sent, and kept by every retry: this is what makes a write apply once.
        self.numbers: list[int] = []
        self.stamp_ms = self.first_map_version = 0
        # An attempt went unanswered, so no later refusal proves that the write was not applied.
        self.in_doubt = False
        # Whether a backup may answer. Any failure ends that.
        self.any_copy = job.operation in GETS
        self.obstacle = NO_ANSWER_YET
        # The keys and values of its operations, while it is queued.
        self.keys: list[bytes] = []
        self.values: list[bytes] = []
        self.size_bytes = 0
        self.space_id = 0
        self.map_version = 0
        self.answered: set[int] = set()

    def share(self, indexes: Sequence[int]) -> "Part":
        """A part with some of this one's operations, counted from 0, and its history."""
        positions = self.positions
        whole = isinstance(positions, range) and positions.start == 0
        part = Part(self.job, indexes if whole else [positions[index] for index in indexes], self.started)
        part.numbers, part.stamp_ms = pick(self.numbers, indexes), self.stamp_ms
        part.first_map_version, part.space_id = self.first_map_version, self.space_id
        part.in_doubt, part.obstacle, part.any_copy = self.in_doubt, self.obstacle, self.any_copy
        return part

    def unanswered(self) -> "Part":
        """What is left of an attempt that will get no more replies."""
        part = self.share([index for index in range(len(self.positions)) if index not in self.answered])
        part.in_doubt = self.job.operation in WRITES
        return part

    def column(self, column: list[T]) -> list[T]:
        whole = isinstance(self.positions, range) and len(self.positions) == len(column)
        return pick(column, None if whole else self.positions)
