"""Calls that wait for a match. A wait is only a read that is run again when it could succeed.

Equal waits on one partition stand in one queue, and a write there costs one look at the new entries for each
queue. All readers are then woken, but only as many takers as there are matches. A taker may have gone away
meanwhile, so if its match is still there a moment later, the others are woken too.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator

from partita.core import jobs
from partita.errors import LimitExceededError, PartitaError
from partita.limits import MIB
from partita_server.host.effort import Effort
from partita_server.host.searches import Searches
from partita_server.host.state import State, Team
from partita_server.host.stream import Stream
from partita_server.host.tables import TableData
from partita_server.host.watches import has_news
from partita_server.host.work import OPERATION_OVERHEAD, WORK_OVERHEAD, Waiting, Work
from partita_server.query.program import Query

MAX_WAITING_BYTES = 32 * MIB
TAKERS_GRACE = 0.1
WAKE_EFFORT = 100


class _Queue:
    def __init__(self, searched: int) -> None:
        self.works: deque[Work] = deque()
        # No entry up to this version matches.
        self.searched = searched
        self.wake_all_at = math.inf
        # Many are woken some at a time.
        self.still_to_wake = 0


class _Spot:
    """One partition."""

    def __init__(self, version: int) -> None:
        self.version = version
        # By table, query, and whether they mean to take.
        self.queues: dict[tuple[str, bytes, bool], _Queue] = {}


class Waits:
    def __init__(self, state: State, searches: Searches, effort: Effort) -> None:
        self.count = 0
        self._state = state
        self._searches = searches
        self._effort = effort
        self._spots: dict[tuple[int, int], _Spot] = {}
        self._stirred: dict[_Queue, tuple[int, int]] = {}
        self._graced: dict[_Queue, tuple[int, int]] = {}
        # By table: the stamp of its histories when they were last looked at, and the watches that wait.
        self._watches: dict[TableData, tuple[int, list[Work]]] = {}
        self._bytes = 0
        # A call that waits on many partitions holds its query once.
        self._queries: Counter[Query] = Counter()
        self._next_timeout = math.inf

    @property
    def behind(self) -> bool:
        return bool(self._stirred)

    def add(self, waiting: Waiting) -> None:
        work = waiting.work
        if self._bytes + self._size(work) > MAX_WAITING_BYTES:
            raise LimitExceededError("too many calls are waiting on this host")
        self._count(work, 1)
        self._next_timeout = min(self._next_timeout, work.wait_until)
        if work.operation == jobs.WATCH:
            table = self._state.spaces[work.space_id].tables[self._state.record.map.table_id(work.table)]
            self._watches.setdefault(table, (table.histories.stamp, []))[1].append(work)
            return
        place = work.space_id, work.partitions[0]
        if place not in self._spots:
            self._spots[place] = _Spot(self._state.spaces[place[0]].versions[place[1]])
        queues, name = self._spots[place].queues, (work.table, work.parsed().digest, not work.arguments[0])
        if name not in queues:
            queues[name] = _Queue(0 if any(work.keys) else waiting.searched)
        queues[name].works.append(work)

    def _count(self, work: Work, change: int) -> None:
        self.count += change
        work.stream.waits += change
        if change > 0:
            self._bytes += self._size(work)
        self._queries[query := work.parsed()] += change
        if not self._queries[query]:
            del self._queries[query]
        if change < 0:
            self._bytes -= self._size(work)

    def _size(self, work: Work) -> int:
        return (
            2 * WORK_OVERHEAD
            + OPERATION_OVERHEAD * len(work)
            + (0 if work.parsed() in self._queries else 8 * work.parsed().size_bytes)
        )

    def remove(self, is_wanted: Callable[[Work], bool]) -> list[Work]:
        removed: list[Work] = []
        self._next_timeout = math.inf

        def kept(works: Iterable[Work]) -> Iterator[Work]:
            for work in works:
                if is_wanted(work):
                    removed.append(work)
                    self._count(work, -1)
                else:
                    self._next_timeout = min(self._next_timeout, work.wait_until)
                    yield work

        watches = {table: (stamp, list(kept(works))) for table, (stamp, works) in self._watches.items()}
        self._watches = {table: group for table, group in watches.items() if group[1]}
        for place, spot in list(self._spots.items()):
            for name, queue in list(spot.queues.items()):
                queue.works = deque(kept(queue.works))
                if not queue.works:
                    del spot.queues[name]
            if not spot.queues:
                del self._spots[place]
        return removed

    def cancel(self, stream: Stream, call_ids: set[int] | None = None) -> None:
        if stream.waits:
            self.remove(lambda work: work.stream is stream and (call_ids is None or work.call_id in call_ids))

    def displaced(self, now: float) -> list[Work]:
        """Those whose partition this host can't serve, or whose table is no longer the one they found."""
        grid_map = self._state.record.map

        def is_displaced(work: Work) -> bool:
            space = self._state.spaces.get(work.space_id)
            teams = set(jobs.pick(space.teams, work.partitions)) if space else {None}
            same_table = grid_map.space_of(work.table).id == work.space_id and work.table_id in (
                0,
                grid_map.table_id(work.table),
            )
            return not (
                same_table and all(isinstance(team, Team) and not team.unleased(now) for team in teams)
            )

        return self.remove(is_displaced)

    def watches_with_news(self) -> Iterator[Work]:
        """Each must be run before the next is taken."""
        for table in [table for table, (stamp, _) in self._watches.items() if stamp != table.histories.stamp]:
            stamp, (old_stamp, works) = table.histories.stamp, self._watches.pop(table)
            waiting = []
            for work in works:
                if self._effort.left <= 0:
                    stamp = old_stamp
                elif has_news(table, work):
                    self._count(work, -1)
                    self._effort.left -= WAKE_EFFORT
                    yield work
                    continue
                waiting.append(work)
            if waiting := waiting + self._watches.pop(table, (0, []))[1]:
                self._watches[table] = stamp, waiting

    def due(self, now: float) -> Iterator[Work]:
        """Each must be run before the next is taken."""
        if now >= self._next_timeout:
            yield from self.remove(lambda work: now >= work.wait_until)
        for place, spot in self._spots.items():
            if spot.version != (version := self._state.spaces[place[0]].versions[place[1]]):
                spot.version = version
                self._stirred.update(dict.fromkeys(spot.queues.values(), place))
        for queue in [queue for queue in self._graced if now >= queue.wake_all_at or not queue.works]:
            self._stirred[queue] = self._graced.pop(queue)
        while self._stirred and self._effort.left > 0:
            place = self._stirred.pop(queue := next(iter(self._stirred)))
            was_cut_short = queue.still_to_wake > 0
            count = queue.works and (queue.still_to_wake or self._to_wake(queue, place, now))
            queue.still_to_wake = min(count or 0, len(queue.works))
            while queue.still_to_wake:
                queue.still_to_wake -= 1
                self._count(work := queue.works.popleft(), -1)
                yield work
                self._effort.left -= WAKE_EFFORT
                if self._effort.left <= 0:
                    break
            if queue.still_to_wake or was_cut_short:  # In the latter case, it may have missed a write.
                self._stirred[queue] = place

    def _to_wake(self, queue: _Queue, place: tuple[int, int], now: float) -> int:
        head, space, everyone = queue.works[0], self._state.spaces[place[0]], len(queue.works)
        table = space.tables.get(self._state.record.map.table_id(head.table))
        if table is None:
            return 0
        try:
            finder = self._searches.finder(space, table, head)
            found = self._searches.search(head.parsed(), finder, place[1], queue.searched, everyone, 0, now)
        except PartitaError:
            return everyone  # Each gets the failure by running.
        if not found.keys:
            queue.searched, queue.wake_all_at = found.version, math.inf
            self._graced.pop(queue, None)
            if found.more:
                self._stirred[queue] = place
            return 0
        if head.arguments[0] or now >= queue.wake_all_at:
            queue.wake_all_at = math.inf
            return everyone
        queue.wake_all_at, self._graced[queue] = min(queue.wake_all_at, now + TAKERS_GRACE), place
        return len(found.keys)
