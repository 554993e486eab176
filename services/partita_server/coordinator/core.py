"""A coordinator's dealings with the store: standing by, winning the lease, and writing records.

`run` is a generator that yields what it wants of the store, and is sent the answers, so it does no I/O
itself.

The lease only keeps coordinators from getting in each other's way. What makes them safe is that a new
leader first writes its term into the record, and that every write is a compare-and-swap: a predecessor
that was paused loses its next race and changes nothing.
"""

import hashlib
import logging
from collections import Counter
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import msgspec

from partita.errors import PartitaError, UnavailableError
from partita.gridmap import GridMap
from partita_server.config import GridConfig, Timing, as_data
from partita_server.coordinator.contacts import Stream
from partita_server.coordinator.definitions import apply_config
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.leader import Leader
from partita_server.coordinator.pods import Pods
from partita_server.coordinator.restoration import Restoration
from partita_server.record import Record
from partita_server.store import Cell, Lease, Stored, StoreUnreachableError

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


def first_record(grid_id: str, config: GridConfig) -> Record:
    """Raises if the configuration can't make a grid."""
    draft = Draft(Record(GridMap(grid_id, 0, {}, {}, {})))
    apply_config(draft, config)
    draft.config_digest = _digest(config)
    return draft.finish()


def _digest(config: GridConfig) -> str:
    return hashlib.sha256(msgspec.json.encode(as_data(config), order="sorted")).hexdigest()[:32]


class CoordinatorCore:
    def __init__(
        self,
        name: str,
        incarnation: str,
        new_grid_id: str,
        config: GridConfig,
        store_can_vanish: bool,
        now: float,
        address: str = "",
    ) -> None:
        # The driver sets this before each answer.
        self.now = now
        self.leader: Leader | None = None
        self.restoration: Restoration | None = None
        # The driver keeps these up to date. Pods are None while nobody can tell of them.
        self.stopping = False
        self.pods: Pods | None = None
        self.counts: Counter[str] = Counter()
        self.has_reached_store = False
        self._store_can_vanish = store_can_vanish
        self._name = name
        self._address = address
        # What it decided in winning the lease and in beginning the term.
        self._opening: list[str] = []
        self._holder = f"{name}/{incarnation}"
        self._config = config
        self._first_record = first_record(new_grid_id, config)
        self._timing = config.timing or Timing()
        self._lease = Stored(b"", "")
        self._renewed_at = now
        self._lease_seconds = 0.0
        self._renewals = 0
        self._store_problem = self._write_problem = self._config_problem = ""

    def leading(self) -> Leader:
        if self.leader is None:
            obstacle = self.restoration.obstacle if self.restoration else ""
            raise UnavailableError(obstacle or f"{self._name} does not lead")
        return self.leader

    @property
    def leaders_address(self) -> str:
        """That of the other coordinator which held the lease when this one last looked, if any did."""
        lease = msgspec.json.decode(self._lease.data or b"{}", type=Lease)
        return "" if lease.holder == self._holder else lease.address

    @property
    def listener(self) -> Leader | Restoration | None:
        """Whoever hears the hosts."""
        return self.leader or self.restoration

    def hear(self, listener: Leader | Restoration, stream: Stream, report: bytes, now: float) -> None:
        """Raises if the host can't be heard; the stream then ends."""
        self._check_lease(now)  # One that has just woken from a pause must not pass on what it had stored.
        if listener is not self.listener:
            raise UnavailableError("the coordinator has stopped leading")
        listener.receive(stream, report, now)
        if self.leader:
            self.leader.answer_requests(now)

    def tick(self, now: float) -> None:
        """Called even while a store call hangs: hosts must not stay with a leader that may have a
        successor."""
        self._check_lease(now)
        if self.leader:
            self.leader.answer_requests(now)

    def _check_lease(self, now: float) -> None:
        if now - self._renewed_at > self._lease_seconds:
            self._resign("its lease has run out")

    def _resign(self, why: str) -> None:
        self.restoration = None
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
        self.has_reached_store |= not problem
        return answer if isinstance(answer, Stored) else None

    def _write(self, cell: Cell, data: bytes, revision: str) -> Steps[Stored | None]:
        """None if somebody else has written, or the store has stayed out of reach for a whole lease."""
        give_up_at = self.now + self._timing.election_timeout
        while self.now < give_up_at and not self.stopping:
            answer = yield Swap(cell, data, revision)
            if isinstance(answer, Stored):
                self._write_problem = ""
                return answer
            if answer is not None and str(answer) != self._write_problem:
                self._write_problem = str(answer)
                log.warning("the store does not take a write: %s", answer)
            # Even a lost race may have been lost to an earlier try of this very write.
            stored = yield from self._read(cell)
            if stored and stored.revision != revision:
                return stored if stored.data == data else None
            yield Idle(STANDBY_INTERVAL)
        return None

    def _renew(self) -> Steps[bool]:
        self._renewals += 1
        lease = Lease(self._holder, self._timing.election_timeout, self._renewals, address=self._address)
        asked_at = self.now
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
                    last = lease.holder.rpartition("/")[0]
                    why = f"the lease of {last} has run out" if last else "nobody held the lease"
                    self._opening = [f"{self._name} leads: {why}"]
                    return True
            yield Idle(STANDBY_INTERVAL)
        return False

    def _renew_if_due(self) -> Steps[bool]:
        """Returns whether it was due."""
        # Rivals go by the length that the stored lease names, so a new one is written at once.
        changed = self._lease_seconds != self._timing.election_timeout
        due = changed or self.now - self._renewed_at > self._lease_seconds / RENEWALS_PER_TIMEOUT
        if due and not (yield from self._renew()):
            self._resign("its lease could not be renewed")
        return due

    def _find_record(self, stored: Stored) -> Steps[Record | None]:
        if stored.data:
            return Record.decode(stored.data)
        if not self._store_can_vanish:
            return self._first_record
        # This process may have formed a grid before, and an id is good for one.
        grid_id = hashlib.sha256(self._first_record.map.grid_id.encode()).hexdigest()[:16]
        self._first_record = first_record(grid_id, self._config)
        self.restoration = Restoration(self._timing, self.now)
        while self.restoration and not self.stopping:
            if (yield from self._renew_if_due()):
                continue
            if record := self.restoration.decide(self._first_record, self.pods, self.now):
                self.restoration = None
                return record
            yield Idle(STANDBY_INTERVAL)
        return None

    def _next_term(self, record: Record) -> Record:
        draft, self._config_problem = Draft(record), ""
        # The file is applied when it changes, not at each election, which would undo what was altered live.
        if self._config != GridConfig() and record.config_digest != _digest(self._config):
            try:
                apply_config(draft, self._config)
                draft.config_digest = _digest(self._config)
            except PartitaError as error:
                log.error("the configuration is not applied: %s", error)
                draft, self._config_problem = Draft(record), str(error)
        self._opening += draft.sentences()
        for sentence in draft.sentences():
            log.info("map %d: %s", draft.version, sentence)
        return replace(draft.finish(), term=record.term + 1, leader=self._holder)

    def _lead(self) -> Steps[None]:
        before = yield from self._read(Cell.RECORD)
        if before is None or (found := (yield from self._find_record(before))) is None:
            return
        record = self._next_term(found)
        stored = yield from self._write(Cell.RECORD, record.encode(), before.revision)
        if stored is None:
            return
        self.counts["record_restores"] += not before.data and found is not self._first_record
        log.info("leading the grid %s in term %d", record.map.grid_id, record.term)
        self.leader = leader = Leader(self._name, record, self.counts, self.now)
        leader.journal.add(self._opening, record.map.version, self.now)
        leader.config_problem, checked_at = self._config_problem, self.now
        while self.leader and not self.stopping:
            self._timing = leader.record.settings.timing
            if (yield from self._renew_if_due()):
                continue
            if proposal := leader.propose(self.pods, self.now):
                stored = yield from self._write(Cell.RECORD, proposal.encode(), stored.revision)
                if stored is None:
                    return self._resign("its record could not be stored")
                leader.stored(proposal, self.now)
                checked_at = self.now
            elif self._store_can_vanish and self.now - checked_at > self._timing.election_timeout:
                # A deleted record is best restored while every host still answers.
                checked_at, present = self.now, (yield from self._read(Cell.RECORD))
                if present and present.data != stored.data:
                    return self._resign("its record has been deleted or changed")
                stored = present or stored
            else:
                yield Idle(TICK)
        return None
