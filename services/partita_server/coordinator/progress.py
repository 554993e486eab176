"""How far the moves have come, and how long the rest will take.

A copy is sent by its partition's primary, and primaries send side by side. So the time that is left is that
of the one with the most to do at its own recent pace.
"""

from collections import defaultdict
from statistics import fmean

from partita.gridmap import GridMap, Partition, Space
from partita.v1 import admin_pb2 as pb
from partita_server.coordinator.contacts import View
from partita_server.coordinator.goals import Goal

# Moves that begin after so long without any are another rebalance.
LULL_SECONDS = 3.0


class FinishedCopies:
    """Counts those of the present rebalance."""

    def __init__(self) -> None:
        self.count = 0
        self._calm_since: float | None = None

    def follow(self, grid_map: GridMap, finished: int, now: float) -> None:
        """With each stored map, and the copies that it has finished."""
        if self._calm_since is not None and now - self._calm_since > LULL_SECONDS:
            self.count = 0
        self.count += finished
        if any(place.learner for space in grid_map.spaces.values() for place in space.partitions):
            self._calm_since = None
        elif self._calm_since is None:
            self._calm_since = now


class Progress:
    """Adds up one status's moves."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._reported = {
            (host, move.id.space_id, move.id.partition, move.learner_since): move
            for host, contact in view.contact.items()
            if contact.holdings
            for move in contact.holdings.moves
        }
        self._copies_left = 0
        self._parts_done = 0.0
        self._bytes_left: defaultdict[int, float] = defaultdict(float)

    def expect(self, space: Space, number: int, place: Partition, goal: Goal) -> None:
        """Of a partition that is not where it should be."""
        if copies := len(set(goal.holders).difference(place.holders)) + bool(place.learner):
            self._copies_left += copies
            self._bytes_left[place.primary] += copies * self._view.size_of(space.id, number, place).total

    def describe(self, space: Space, number: int, place: Partition, move: pb.MoveStatus) -> None:
        move.bytes = self._view.size_of(space.id, number, place).total
        if reported := self._reported.get((place.primary, space.id, number, place.learner_since)):
            move.progress = round(reported.done, 3)
            if reported.HasField("seconds_left"):
                move.seconds_left = round(reported.seconds_left, 1)
            self._parts_done += reported.done
            self._bytes_left[place.primary] -= reported.done * move.bytes

    def sum_up(self, copies_done: int, summary: pb.RebalanceStatus) -> None:
        if not self._copies_left:
            return
        left = {host: size for host, size in self._bytes_left.items() if size > 0}
        paces = {
            host: held.copy_rate
            for host in left.keys() & self._view.healthy
            if (held := self._view.contact[host].holdings) and held.copy_rate
        }
        summary.copies_done, summary.copies_left = copies_done, self._copies_left
        summary.progress = round(
            min(1, (copies_done + self._parts_done) / (copies_done + self._copies_left)), 3
        )
        summary.bytes_left, summary.bytes_per_second = int(sum(left.values())), sum(paces.values())
        if paces:
            # Only so many partitions move to one host at once, so some primaries wait their turn.
            usual = fmean(paces.values())
            slowest = max(size / paces.get(host, usual) for host, size in left.items())
            summary.seconds_left = round(max(slowest, summary.bytes_left / summary.bytes_per_second), 1)
