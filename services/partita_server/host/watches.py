"""Answers watchers from the histories, turns those on and off, and keeps them within their bound."""

from collections.abc import Iterator

from partita.core import watching
from partita.core.jobs import cut
from partita.errors import InvalidRequestError, PartitaError, failure_from
from partita.limits import MIB
from partita.query.select import Row, encode_rows
from partita.query.syntax import TRUE
from partita.v1.batch_pb2 import QueryPage
from partita_server.buffers import BUSY
from partita_server.host.effort import Effort
from partita_server.host.history import Change
from partita_server.host.records import HEADER_BYTES, version_of
from partita_server.host.replication import Replication
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import TableData
from partita_server.host.work import REPLY_BYTES, Answer, Outcome, Postponed, Waiting, Work
from partita_server.query import execution
from partita_server.query.program import Query, harmless
from partita_server.v1 import peer_pb2 as pb

DEFAULT_HISTORY_BYTES = 32 * MIB
# A history that no watcher has asked for in this long is turned off.
RETENTION_SECONDS = 300.0
CHANGES_PER_PAGE = 2000
CHANGE_EFFORT, PAGE_EFFORT = 1, 10

_REMOVALS: dict[int, int] = {
    pb.CAUSE_UNSPECIFIED: watching.DELETE,
    pb.CAUSE_EXPIRY: watching.EXPIRE,
    pb.CAUSE_EVICTION: watching.EVICT,
}


def has_news(table: TableData, work: Work) -> bool:
    histories = map(table.histories.get, work.partitions)
    return any(
        not history or history.has_news(version_of(cursor)) for history, cursor in zip(histories, work.keys)
    )


def _fitting(changes: list[Change], room: int) -> list[Change]:
    """At least one."""
    sizes = [len(change[2]) + len(change[3]) for change in changes]
    return changes if sum(sizes) <= room else changes[next(cut(sizes, len(sizes), room))]


class Watches:
    def __init__(self, state: State, replication: Replication, effort: Effort) -> None:
        self.events = self.gaps = 0
        self._state = state
        self._replication = replication
        self._effort = effort
        self._trimmed_at = 0

    def held_bytes(self) -> int:
        """Between its oldest change and its newest."""
        histories = (history for _, table in self._state.tables() for history in table.histories.values())
        reading = self._state.heap.odometer.bytes
        return reading - min(
            (history.changes[0][1] for history in histories if history.changes), default=reading
        )

    def run(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        if not self._state.record.map.all_know_queries:
            return [Postponed(work, "some host runs an older release, and could not keep a watch's history")]
        if not work.stream.may_be_sent_much:
            return [Postponed(work, BUSY)]
        if unwatched := [number for number in work.partitions if number not in table.histories]:
            self._replication.mark(space, table, team, unwatched, pb.CAUSE_WATCHED)
        for number in work.partitions:
            table.histories[number].asked_at = now
        try:
            if len(work.parsed().select.sources) != 1:
                raise InvalidRequestError("a watch takes one table")
            with harmless():
                pages = list(self._pages(space, table, work, now))
        except PartitaError as error:
            return [Answer(work, failure=failure_from(error))]
        return [Waiting(work, 0) if now < work.wait_until and not any(pages) else Answer(work, values=pages)]

    def _pages(self, space: SpaceData, table: TableData, work: Work, now: float) -> Iterator[bytes]:
        """A watcher that is behind gets a share from each partition, so none waits until it has a gap."""
        query, effort, room = work.parsed(), self._effort, REPLY_BYTES
        effort.begin_call()
        positions = [
            (table.histories[n], version_of(cursor)) for n, cursor in zip(work.partitions, work.keys)
        ]
        behind = sum(history.has_news(position) for history, position in positions) or 1
        most = max(1, min(CHANGES_PER_PAGE, effort.left // behind // CHANGE_EFFORT))
        for number, cursor, (history, position) in zip(work.partitions, work.keys, positions):
            latest = space.versions[number]
            if not cursor or not history.floor <= position <= latest:
                self.gaps += bool(cursor)
                yield QueryPage(version=latest, restarted=bool(cursor)).SerializeToString()
            elif not history.has_news(position):
                yield b""
            elif effort.left <= 0 or room <= 0:
                yield QueryPage(version=position, more=True).SerializeToString()
            else:
                changes = _fitting(history.after(position, most), REPLY_BYTES // behind)
                rows, changes = self._rows(query, changes, now)
                last = changes[-1][0]
                effort.left -= PAGE_EFFORT + CHANGE_EFFORT * len(changes) // 2
                self.events += len(rows)
                page = QueryPage(
                    rows=[encode_rows(rows)] if rows else (), version=last, more=history.has_news(last)
                )
                room -= len(data := page.SerializeToString())
                yield data

    def _rows(self, query: Query, changes: list[Change], now: float) -> tuple[list[Row], list[Change]]:
        """With the changes that it has looked at: under a costly condition, only the first."""
        skipped = HEADER_BYTES if query.select.columns else None
        if query.select.sources[0].where == TRUE:
            return [
                (watching.PUT, key, skipped and record[skipped:], version)
                if record
                else (_REMOVALS[cause], key, None, version)
                for version, _, key, record, _, cause in changes
            ], changes
        # A record begins with its version, which tells it from all others of its partition.
        records = {record[:8]: (change[2], record) for change in changes for record in change[3:5] if record}
        snapshot, matching = execution.Snapshot(*map(list, zip(*records.values()))), set()
        for spent, found, last in execution.read(query, 0, snapshot, int(now * 1000)):
            self._effort.left -= spent
            matching.update([record[:8] for record in found.parts[0].records])
            if self._effort.left <= 0:
                unseen = set(list(records)[snapshot.records.index(last) + 1 :])
                are_seen = [unseen.isdisjoint((new[:8], old[:8])) for _, _, _, new, old, _ in changes]
                if are_seen[0]:
                    changes = changes[: [*are_seen, False].index(False)]
                    break
        return [
            (watching.PUT, key, skipped and record[skipped:], version)
            if record[:8] in matching
            else (watching.LEFT if record else _REMOVALS[cause], key, None, version)
            for version, _, key, record, old, cause in changes
            if record[:8] in matching or old[:8] in matching
        ], changes

    def trim(self) -> None:
        limit = self._state.record.settings.limits.watch_history or DEFAULT_HISTORY_BYTES
        if (reading := self._state.heap.odometer.bytes) - self._trimmed_at > limit // 16:
            self._trimmed_at = reading
            for _, table in self._state.tables():
                for history in table.histories.values():
                    history.forget_before(reading - limit + limit // 16)

    def turn_off_unasked(self, now: float) -> None:
        for space, table in self._state.tables():
            unasked: dict[Team, list[int]] = {}
            for number, history in table.histories.items():
                if not isinstance(team := space.teams[number], Team):
                    history.asked_at = None
                elif history.asked_at is None:
                    history.asked_at = now
                elif now - history.asked_at > RETENTION_SECONDS and team.can_write(now):
                    unasked.setdefault(team, []).append(number)
            for team, partitions in unasked.items():
                self._replication.mark(space, table, team, partitions, pb.CAUSE_UNWATCHED)
