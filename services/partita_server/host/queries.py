"""Runs queries on this host's primaries, a page at a time.

Each partition is read from a snapshot, taken when its turn comes. A run that does not end within one call is
kept until the client asks for more, so a query that nobody reads on costs no more time. Runs are only a
cache: where one is missing, the partition starts over and the page says so.
"""

import struct
from collections.abc import Iterator

from partita.errors import ConflictError, LimitExceededError, PartitaError, failure_from
from partita.query.memory import Allowance
from partita.query.select import encode_rows
from partita.v1.batch_pb2 import QueryPage
from partita_server.buffers import BUSY
from partita_server.host.effort import Effort
from partita_server.host.expiry import Expiry
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import TableData
from partita_server.host.whole_tables import NotReadyError, WholeTables
from partita_server.host.work import REPLY_BYTES, Answer, Outcome, Postponed, Work
from partita_server.query import execution
from partita_server.query.execution import JoinTable
from partita_server.query.finder import Finder
from partita_server.query.program import Query, harmless
from partita_server.rights import Level

IDLE_SECONDS = 60.0
# When memory is short, a run that has been left for this long makes way.
NEGLECTED_SECONDS = 2.0
RUN_OVERHEAD, SNAPSHOT_ENTRY_BYTES = 16_384, 16

# The partition's epoch, and a number that this host has given to no other page.
_CURSOR = struct.Struct(">QQ")
_NOT_BEGUN = QueryPage(more=True).SerializeToString()


class _Run:
    def __init__(self, steps: Iterator[execution.Step], allowance: Allowance, fixed_bytes: int) -> None:
        self.steps = steps
        self.allowance = allowance
        self.fixed_bytes = fixed_bytes
        self.used_at = 0.0
        self.version = 0

    @property
    def size_bytes(self) -> int:
        return self.fixed_bytes + self.allowance.used


def finders_for(state: State, space: SpaceData, table: TableData, work: Work) -> list[Finder]:
    """For the sources that are read by partition. Checks the caller's right on each joined one too."""
    query, defined = work.parsed(), state.record.map.spaces[space.id]
    tables = {0: table}
    for number, source in enumerate(query.select.sources[1:], 1):
        if source.whole:
            continue
        if (joined := space.tables.get(source.table_id)) is None:
            raise ConflictError(f"the table {source.table!r:.140} was made or dropped during the call")
        work.rights().require(Level.READ, joined.table.name)
        tables[number] = joined
    with harmless():
        return [Finder(query, number, data, defined) for number, data in tables.items()]


class Queries:
    def __init__(self, state: State, expiry: Expiry, effort: Effort) -> None:
        self.held_bytes = 0
        self.whole_tables = WholeTables(state, effort)
        self._state = state
        self._expiry = expiry
        self._effort = effort
        # By client, query, partition and cursor.
        self._runs: dict[tuple[bytes, bytes, int, bytes], _Run] = {}
        self._pages = 0

    def forget_idle(self, now: float, seconds: float = IDLE_SECONDS) -> None:
        for name in [name for name, run in self._runs.items() if now - run.used_at > seconds]:
            self.held_bytes -= self._runs.pop(name).size_bytes

    def run(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        limit = self._state.record.map.query_memory
        if self.held_bytes > limit:
            self.forget_idle(now, NEGLECTED_SECONDS)
        if not work.stream.may_be_sent_much:
            return [Postponed(work, BUSY)]
        if self.held_bytes > limit and not any(work.keys):
            return [Postponed(work, "the host's memory for queries is in use")]
        try:
            finders = finders_for(self._state, space, table, work)
            sources = list(enumerate(work.parsed().select.sources))[1:]
            with harmless():
                whole = {
                    n: self.whole_tables.table_for(work, n, now) for n, source in sources if source.whole
                }
                return [Answer(work, values=list(self._pages_for(space, team, finders, whole, work, now)))]
        except NotReadyError as pause:
            return [Postponed(work, str(pause))]
        except PartitaError as error:
            return [Answer(work, failure=failure_from(error))]

    def _pages_for(
        self,
        space: SpaceData,
        team: Team,
        finders: list[Finder],
        whole: dict[int, JoinTable],
        work: Work,
        now: float,
    ) -> Iterator[bytes]:
        query, effort, room = work.parsed(), self._effort, REPLY_BYTES
        effort.begin_call()
        for number, cursor, limit in zip(work.partitions, work.keys, work.arguments):
            if effort.left <= 0 or room <= 0:
                yield QueryPage(more=True, cursor=cursor).SerializeToString() if cursor else _NOT_BEGUN
                continue
            name, epoch = (work.stream.client_id, query.digest, number), space.copies[number].place.epoch
            run = self._runs.pop((*name, cursor), None) if cursor else None
            self.held_bytes -= run.size_bytes if run else 0
            # A snapshot from an earlier epoch may have writes that no other copy got.
            restarted = bool(cursor) and not (run and cursor.startswith(_CURSOR.pack(epoch, 0)[:8]))
            if run is None or restarted:
                if not all(
                    self._expiry.before_counting(space, f.table, team, (number,), now) for f in finders
                ):
                    effort.left = 0
                    yield QueryPage(more=True, restarted=restarted).SerializeToString()
                    continue
                run = self._begin(query, finders, whole, number, None if limit < 0 else limit, now)
                version = space.versions[number] if work.versioned else 0
                if run is None:
                    yield (
                        QueryPage(restarted=restarted, version=version).SerializeToString()
                        if restarted or version
                        else b""
                    )
                    continue
                run.version = version
            page = self._advance(run, QueryPage(restarted=restarted, version=run.version), room)
            if page.more:
                self._pages += 1
                page.cursor = _CURSOR.pack(epoch, self._pages)
                self._keep((*name, page.cursor), run, now)
            room -= len(data := page.SerializeToString())
            yield data

    def _begin(
        self,
        query: Query,
        finders: list[Finder],
        whole: dict[int, JoinTable],
        number: int,
        limit: int | None,
        now: float,
    ) -> _Run | None:
        """None if the partition has nothing that could match."""
        effort, snapshots = self._effort, []
        for finder in finders:
            snapshot, scanned = finder.snapshot(number)
            effort.partitions["scan" if scanned else "index"] += 1
            effort.entries += len(snapshot.keys)
            effort.left -= finder.effort + len(snapshot.keys) // 16
            snapshots.append(snapshot)
            if not snapshots[0].keys:
                return None
        allowance = Allowance(self._state.record.map.query_memory)
        fixed = (
            RUN_OVERHEAD + 8 * query.size_bytes + SNAPSHOT_ENTRY_BYTES * sum(len(s.keys) for s in snapshots)
        )
        first, *rest = snapshots
        joined_to = [whole.get(source) or rest.pop(0) for source in range(1, len(query.select.sources))]
        return _Run(
            execution.run(query, first, joined_to, limit, int(now * 1000), allowance), allowance, fixed
        )

    def _advance(self, run: _Run, page: QueryPage, room: int) -> QueryPage:
        for spent, rows in run.steps:
            self._effort.left -= spent
            if rows:
                page.rows.append(encode_rows(rows))
                room -= len(page.rows[-1])
            if self._effort.left <= 0 or room <= 0:
                page.more = True
                break
        return page

    def _keep(self, name: tuple[bytes, bytes, int, bytes], run: _Run, now: float) -> None:
        if self._runs and self.held_bytes + run.size_bytes > 2 * self._state.record.map.query_memory:
            raise LimitExceededError(
                "the queries on a host need over twice limits.query_memory together; run fewer "
                "at once, or raise it"
            )
        self._runs[name], run.used_at = run, now
        self.held_bytes += run.size_bytes
