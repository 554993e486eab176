"""Whole replicated tables, as a join reads them from this host's own copies.

A snapshot is taken once for a run of a query, and used only when every row in it is on all copies. It is
kept for a while, with its join's table, and serves later runs too if nothing has been written since.
"""

from collections.abc import Callable
from functools import partial
from operator import is_not

from partita.errors import (
    ConflictError,
    InvalidRequestError,
    LimitExceededError,
    PartitionLostError,
    UnavailableError,
)
from partita.query.memory import Allowance
from partita.query.syntax import walk
from partita_server.host.backup_reads import may_answer
from partita_server.host.effort import Effort
from partita_server.host.records import NEVER
from partita_server.host.state import ABSENT, LOST, Copy, SpaceData, State, Team
from partita_server.host.tables import TableData
from partita_server.host.work import Work
from partita_server.query.execution import JoinTable, Snapshot
from partita_server.query.finder import Finder
from partita_server.rights import Level

IDLE_SECONDS = 10.0
MAX_RUNS = 4096
OVERHEAD, SNAPSHOT_ENTRY_BYTES = 16_384, 16


class NotReadyError(UnavailableError):
    """With what the query waits for."""


class _Whole:
    def __init__(self, table: JoinTable, allowance: Allowance, count: int, stamp: object) -> None:
        self.table = table
        self.stamp = stamp
        self.used_at = 0.0
        # The copies whose rows were not all confirmed, each with its epoch, and how to tell that they are.
        self.unconfirmed: list[tuple[Copy, int, Callable[[], bool]]] = []
        self._allowance = allowance
        self._fixed_bytes = OVERHEAD + SNAPSHOT_ENTRY_BYTES * count

    @property
    def size_bytes(self) -> int:
        return self._fixed_bytes + self._allowance.used

    @property
    def is_void(self) -> bool:
        """Rows of an earlier epoch may have reached no other copy."""
        return self.table.failure is not None or any(
            copy.place.epoch != epoch or copy.space.copies.get(copy.number) is not copy
            for copy, epoch, _ in self.unconfirmed
        )


def _is_confirmed(copy: Copy, round_number: int) -> bool:
    if isinstance(team := copy.space.teams[copy.number], Team):
        return team.confirmed_before() > round_number
    return round_number not in copy.witnesses[0].unsettled  # The primary is the first.


class WholeTables:
    def __init__(self, state: State, effort: Effort) -> None:
        self._state = state
        self._effort = effort
        # By what it was made from; and by client, run and source.
        self._latest: dict[object, _Whole] = {}
        self._runs: dict[object, _Whole] = {}

    def _held(self) -> list[_Whole]:
        return list(dict.fromkeys([*self._latest.values(), *self._runs.values()]))

    @property
    def held_bytes(self) -> int:
        return sum(whole.size_bytes for whole in self._held())

    def _keep_only(self, is_wanted: Callable[[_Whole], bool]) -> None:
        self._latest = {name: whole for name, whole in self._latest.items() if is_wanted(whole)}
        self._runs = {name: whole for name, whole in self._runs.items() if is_wanted(whole)}

    def forget_idle(self, now: float) -> None:
        self._keep_only(lambda whole: now - whole.used_at < IDLE_SECONDS)

    def table_for(self, work: Work, number: int, now: float) -> JoinTable:
        query = work.parsed()
        source, defined = (
            query.select.sources[number],
            self._state.record.map.tables.get(query.select.sources[number].table),
        )
        if defined is None or defined.id != source.table_id:
            raise ConflictError(f"the table {source.table!r:.140} was made or dropped during the call")
        work.rights().require(Level.READ, defined.name)
        if (space := self._state.spaces[defined.space_id]).definition.placement != "replicated":
            raise InvalidRequestError(f"the table {defined.name!r} is not replicated")
        run = work.stream.client_id, work.run, query.digest, number
        if (whole := self._runs.get(run)) is None or whole.is_void or not work.run:
            has_values = any(
                part[0] == "param" for node in (source.where, *source.inner) for part in walk(node)
            )
            name = work.query, number, has_values and work.parameters
            whole = self._present(name, space, space.tables[defined.id], work, number, now)
            if len(self._runs) >= MAX_RUNS:
                del self._runs[next(iter(self._runs))]
            self._runs[run] = self._latest[name] = whole
        whole.used_at = now
        whole.unconfirmed = [entry for entry in whole.unconfirmed if not entry[2]()]
        if whole.unconfirmed:
            raise NotReadyError(f"the latest writes to {defined.name!r} are not yet on every copy")
        return whole.table

    def _readable(self, space: SpaceData, now: float) -> list[Copy]:
        copies = []
        for number, team in enumerate(space.teams):
            if team is LOST:
                raise PartitionLostError(f"partition {number} of the space {space.name!r} {LOST.text}")
            if team is ABSENT:
                continue
            copy = space.copies.get(number)
            is_shut = space.definition.rebalancing or (space.has_loader and number not in space.loaded)
            if (
                not copy
                or is_shut
                or (team.unleased(now) if isinstance(team, Team) else not may_answer(self._state, copy, now))
            ):
                raise NotReadyError(f"the host can't yet read all of the replicated space {space.name!r}")
            copies.append(copy)
        return copies

    def _present(
        self, name: object, space: SpaceData, table: TableData, work: Work, number: int, now: float
    ) -> _Whole:
        copies, now_ms = self._readable(space, now), int(now * 1000)
        stamp = [(copy.number, copy.place.epoch, copy.version) for copy in copies]
        if (
            (known := self._latest.get(name))
            and known.stamp == stamp
            and not known.is_void
            and not table.timed
        ):
            return known
        limit = self._state.record.map.query_memory
        for oldest in (
            sorted(self._held(), key=lambda whole: whole.used_at) if self.held_bytes > limit else ()
        ):
            if self.held_bytes > limit:
                self._keep_only(partial(is_not, oldest))
        finder, keys, records = Finder(work.parsed(), number, table, space.definition), [], []
        for copy in copies:
            snapshot, _ = finder.snapshot(copy.number)
            keys += snapshot.keys
            records += snapshot.records
            if SNAPSHOT_ENTRY_BYTES * len(keys) > limit:
                raise LimitExceededError(
                    f"the table {table.table.name!r} is too large to join; raise limits.query_memory"
                )
        if table.timed:
            due = now_ms.to_bytes(8, "big")
            alive = [index for index, record in enumerate(records) if not NEVER < record[8:16] <= due]
            keys, records = [keys[index] for index in alive], [records[index] for index in alive]
        self._effort.entries += len(keys)
        self._effort.left -= len(copies) + len(keys) // 16
        allowance = Allowance(limit)
        joined = JoinTable(work.parsed(), number, Snapshot(keys, records), now_ms, allowance)
        whole = _Whole(joined, allowance, len(keys), stamp)
        for copy in copies:
            is_primary = isinstance(space.teams[copy.number], Team)
            if last := space.written[copy.number] if is_primary else max(copy.unsettled.values(), default=0):
                whole.unconfirmed.append((copy, copy.place.epoch, partial(_is_confirmed, copy, last)))
        return whole
