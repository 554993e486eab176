"""A coordinator's dealings with the store: standing by, winning the lease, and writing records.

`run` is a generator that yields what it wants of the store, and is sent the answers, so it does no I/O
itself.

The lease only keeps coordinators from getting in each other's way. What makes them safe is that a new
leader first writes its term into the record, and that every write is a compare-and-swap: a predecessor
that was paused loses its next race and changes nothing.
"""

import hashlib
import logging
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import msgspec

from partita.errors import PartitaError, UnavailableError
from partita.gridmap import GridMap
from partita_server.config import GridConfig, Timing
from partita_server.coordinator.definitions import apply_config
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.leader import Leader
from partita_server.record import Record
from partita_server.store import Cell, Stored, StoreUnreachableError

log = logging.getLogger("partita.coordinator")

T = TypeVar("T")

TICK = 0.02
STANDBY_INTERVAL = 0.2
RENEWALS_PER_TIMEOUT = 4


class Read(NamedTuple):
    """Answered with a `Stored`, or a `StoreUnreachableError`."""

    cell: Cell


class Swap(NamedTuple):
    """Answered with a `Stored`, None for a lost race, or a `StoreUnreachableError`."""

    cell: Cell
    data: bytes
    revision: str


class Idle(NamedTuple):
    """Answered with None, after this long or sooner."""

    seconds: float


Answer: TypeAlias = Stored | StoreUnreachableError | None
Steps: TypeAlias = Generator[Read | Swap | Idle, Answer, T]


class Lease(msgspec.Struct):
    holder: str = ""
    seconds: float = 0.0
    renewals: int = 0
    format: int = 1


def first_record(grid_id: str, config: GridConfig) -> Record:
    """Raises if the configuration can't make a grid."""
    draft = Draft(Record(GridMap(grid_id, 0, {}, {}, {})))
    apply_config(draft, config)
    draft.config_digest = _digest(config)
    return draft.finish()


def _digest(config: GridConfig) -> str:
    return hashlib.sha256(msgspec.json.encode(config, order="sorted")).hexdigest()[:32]


class CoordinatorCore:
    def __init__(self, name: str, incarnation: str, new_grid_id: str, config: GridConfig, now: float) -> None:
        # The driver sets this before each answer.
        self.now = now
        self.leader: Leader | None = None
        self.stopping = False
        self._name = name
        self._holder = f"{name}/{incarnation}"
        self._config = config
        self._first_record = first_record(new_grid_id, config)
        self._timing = config.timing or Timing()
        self._lease = Stored(b"", "")
        self._renewed_at = now
        self._lease_seconds = 0.0
        self._renewals = 0
        self._store_problem = ""

    def leading(self) -> Leader:
        if self.leader is None:
            raise UnavailableError(f"{self._name} does not lead")
        return self.leader

    def tick(self, now: float) -> None:
        """Called even while a store call hangs: hosts must not stay with a leader that may have a
        successor."""
        if self.leader and now - self._renewed_at > self._lease_seconds:
            self._resign("its lease has run out")
        if self.leader:
            self.leader.answer_requests(now)

    def _resign(self, why: str) -> None:
        if self.leader:
            log.warning("no longer leading: %s", why)
            self.leader.resign()
            self.leader = None

    def run(self) -> Steps[None]:
        """Ends soon after `stopping` is set."""
        while not self.stopping:
            if (yield from self._stand_by()):
                yield from self._lead()
        self._resign("it is stopping")
        if self._holder.encode() in self._lease.data:
            yield Swap(Cell.LEASE, msgspec.json.encode(Lease()), self._lease.revision)

    def _read(self, cell: Cell) -> Steps[Stored | None]:
        answer = yield Read(cell)
        problem = "" if isinstance(answer, Stored) else str(answer)
        if problem and not self._store_problem:
            log.warning("the store does not answer: %s", problem)
        self._store_problem = problem
        return answer if isinstance(answer, Stored) else None

    def _write(self, cell: Cell, data: bytes, revision: str) -> Steps[Stored | None]:
        """None if somebody else has written, or the store has stayed out of reach for a whole lease."""
        give_up_at = self.now + self._timing.election_timeout
        while self.now < give_up_at and not self.stopping:
            answer = yield Swap(cell, data, revision)
            if isinstance(answer, Stored):
                return answer
            # Even a lost race may have been lost to an earlier try of this very write.
            stored = yield from self._read(cell)
            if stored and stored.revision != revision:
                return stored if stored.data == data else None
            yield Idle(STANDBY_INTERVAL)
        return None

    def _renew(self) -> Steps[bool]:
        self._renewals += 1
        lease, asked_at = Lease(self._holder, self._timing.election_timeout, self._renewals), self.now
        stored = yield from self._write(Cell.LEASE, msgspec.json.encode(lease), self._lease.revision)
        if stored:
            self._lease, self._renewed_at, self._lease_seconds = stored, asked_at, lease.seconds
        return stored is not None

    def _stand_by(self) -> Steps[bool]:
        """A lease has run out when it has not changed for its length, by this process's own clock."""
        unchanged_since = self.now
        while not self.stopping:
            if stored := (yield from self._read(Cell.LEASE)):
                if stored != self._lease:
                    self._lease, unchanged_since = stored, self.now
                lease = msgspec.json.decode(stored.data or b"{}", type=Lease)
                free = lease.holder in ("", self._holder) or self.now - unchanged_since > lease.seconds
                if free and (yield from self._renew()):
                    return True
            yield Idle(STANDBY_INTERVAL)
        return False

    def _next_term(self, stored: Stored) -> Record:
        record = Record.decode(stored.data) if stored.revision else self._first_record
        draft = Draft(record)
        # The file is applied when it changes, not at each election, which would undo what was altered live.
        if self._config != GridConfig() and record.config_digest != _digest(self._config):
            try:
                apply_config(draft, self._config)
                draft.config_digest = _digest(self._config)
            except PartitaError as error:
                log.error("the configuration is not applied: %s", error)
                draft = Draft(record)
        for sentence in draft.sentences():
            log.info("map %d: %s", draft.version, sentence)
        return replace(draft.finish(), term=record.term + 1, leader=self._holder)

    def _lead(self) -> Steps[None]:
        stored = yield from self._read(Cell.RECORD)
        if stored is None:
            return
        record = self._next_term(stored)
        stored = yield from self._write(Cell.RECORD, record.encode(), stored.revision)
        if stored is None:
            return
        log.info("leading the grid %s in term %d", record.map.grid_id, record.term)
        self.leader = leader = Leader(self._name, record, self.now)
        while self.leader and not self.stopping:
            # Rivals go by the length that the stored lease names, so a new one is written at once.
            self._timing = leader.record.settings.timing
            changed = self._lease_seconds != self._timing.election_timeout
            if changed or self.now - self._renewed_at > self._lease_seconds / RENEWALS_PER_TIMEOUT:
                if not (yield from self._renew()):
                    self._resign("its lease could not be renewed")
            elif proposal := leader.propose(self.now):
                stored = yield from self._write(Cell.RECORD, proposal.encode(), stored.revision)
                if stored is None:
                    return self._resign("its record could not be stored")
                leader.stored(proposal, self.now)
            else:
                yield Idle(TICK)
        return None
