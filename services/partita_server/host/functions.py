"""Calls of users' functions, which run one at a time in a worker beside this host.

While one runs, its partition takes no other write, so what it reads stays true. It leaves a transaction,
which is committed under the call's own request number; so its writes replicate as results, and a retry gets
the first outcome. Should the partition change its primary meanwhile, that transaction is dropped.
"""

from collections import Counter, deque
from typing import NamedTuple

from google.protobuf.message import DecodeError

from partita.errors import (
    InvalidRequestError,
    LimitExceededError,
    PartitaError,
    UnavailableError,
    failure_from,
)
from partita.limits import KIB, MAX_ARGUMENT_BYTES, MAX_KEY_BYTES
from partita.v1 import batch_pb2 as pb
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.transactions import Transactions
from partita_server.host.work import Answer, Outcome, Postponed, Queued, Work

MAX_QUEUED_BYTES = 32 * 2**20
MAX_CALL_BYTES = MAX_ARGUMENT_BYTES + MAX_KEY_BYTES + KIB


class Invocation(NamedTuple):
    work: Work
    call: pb.FunctionCall
    # None if it needs no partition.
    space: SpaceData | None
    epoch: int


class Functions:
    def __init__(self, state: State, transactions: Transactions) -> None:
        self.queue: deque[Work] = deque()
        self.running: Invocation | None = None
        self.outcomes: Counter[str] = Counter()
        self._state = state
        self._transactions = transactions
        self._bytes = 0
        self._turn: Work | None = None

    def run(self, space: SpaceData, team: Team, work: Work, now: float) -> Outcome:
        """Of one request that has certainly not run. It comes here on arrival, at its turn, and with its
        outcome."""
        number = work.partitions[0]
        if work.outcome and work.outcome[0] == (space.copies[number].place.epoch, space.versions[number]):
            outcome = self._transactions.apply(space, team, work, *work.outcome[1:], now)
            if isinstance(outcome, Answer):
                self.outcomes[
                    "failed" if outcome.failure or work.outcome[2].HasField("failure") else "returned"
                ] += 1
            return outcome
        work.outcome = None
        return self._enqueue(space, work)

    def run_anywhere(self, work: Work) -> Outcome:
        if not work.outcome:
            return self._enqueue(None, work)
        self.outcomes["failed" if work.outcome[2].HasField("failure") else "returned"] += 1
        return Answer(work, values=[work.outcome[2].SerializeToString()])

    def _enqueue(self, space: SpaceData | None, work: Work) -> Outcome:
        if not self._state.record.settings.functions:
            return Answer(
                work, failure=failure_from(InvalidRequestError("grid.yaml names no module under functions"))
            )
        if refusal := self._check_rights(space, work):
            return refusal
        if len(work.values[0]) > MAX_CALL_BYTES:
            error = LimitExceededError(f"a function's arguments may take {MAX_ARGUMENT_BYTES:,} bytes")
            return Answer(work, failure=failure_from(error))
        if work is self._turn:
            try:
                call = pb.FunctionCall.FromString(work.values[0])
            except DecodeError:
                return Answer(
                    work, failure=failure_from(InvalidRequestError("that is not a function's call"))
                )
            self.running = Invocation(
                work, call, space, space.copies[work.partitions[0]].place.epoch if space else 0
            )
            if space:
                space.locked = work.partitions[0]
        elif self._bytes + work.size_bytes > MAX_QUEUED_BYTES:
            return Postponed(work, "too many calls wait for the host's worker")
        else:
            self.queue.append(work)
            self._bytes += work.size_bytes
        work.stream.waits += 1
        return Queued(work)

    def _check_rights(self, space: SpaceData | None, work: Work) -> Answer | None:
        """It holds up a partition's writes, so it is not for callers who have no business in the space."""
        try:
            tables = self._state.record.map.tables.values()
            work.rights().require_some(
                [table.name for table in tables if not space or table.space_id == space.id]
            )
        except PartitaError as error:
            return Answer(work, failure=failure_from(error))
        return None

    def _release(self, work: Work) -> Work:
        work.stream.waits -= 1
        return work

    def next_turn(self) -> Work:
        """It must be run once more, and is then `running` unless something stands in its way."""
        self._turn = work = self.queue.popleft()
        self._bytes -= work.size_bytes
        return self._release(work)

    def end_turn(self) -> None:
        self._turn = None

    def overdue(self, now: float) -> list[Answer]:
        """A refusal tells the caller that its function has not run."""
        late = [work for work in self.queue if now >= work.start_by or not work.stream.open]
        if late:
            self.queue = deque(work for work in self.queue if now < work.start_by and work.stream.open)
            self._bytes -= sum(work.size_bytes for work in late)
        failure = failure_from(UnavailableError("the host's worker is busy with other calls"))
        return [Answer(self._release(work), failure=failure) for work in late]

    def finish(self, message: pb.Transaction, result: pb.TransactionResult) -> Work:
        """Returns the work, which must be run at once, before any other write."""
        assert self.running
        (work, _, space, epoch), self.running = self.running, None
        if space:
            space.locked = None
        work.outcome = (epoch, space.versions[work.partitions[0]] if space else 0), message, result
        return self._release(work)
