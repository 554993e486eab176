"""Takes each partition one step from where it is towards where placement wants it.

The steps are: add a learner, hand over to a backup, drop a surplus backup; and then the same for async
backups. Each is worked out from the map alone, so a new coordinator carries on where the last one stopped.
A copy is dropped only when there is one too many, and only after the new primary has begun to serve.
"""

from collections import Counter
from collections.abc import Container, Iterator

from partita.gridmap import DRAINING, Partition, Space
from partita.v1.map_pb2 import DISK_OPEN
from partita_server.coordinator.contacts import Size, View
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.goals import Goal, Wanted

# The part of a budget that moves leave free for writes. A missing backup matters more than that.
HEADROOM, REPAIR_HEADROOM = 0.05, 0.005
# However small the partitions, a host moves at most this many at once, or this part of all that there are.
MOVES_PER_HOST, MOVING_PART = 64, 1 / 8


def spare_bytes(view: View, host: int, headroom: float) -> float:
    """What a host could take on, if it evicted all it may."""
    held = view.contact[host].holdings
    return held.budget * (1 - headroom) - held.bytes + held.evictable_bytes if held else 0


def place_new(draft: Draft, view: View, wanted: dict[int, Wanted]) -> None:
    for space in draft.spaces.values():
        if (len(draft.data_hosts()) < space.initial_hosts and not space.has_begun) or draft.is_frozen(space):
            continue
        for number, (place, goal) in enumerate(zip(draft.places[space.id], wanted[space.id])):
            if not place.primary and (hosts := goal.in_sync) and view.healthy.issuperset(hosts):
                draft.place(space, number, draft.appoint(place, hosts[0], hosts[1:]), "placed, empty")


def is_mostly_copying(draft: Draft, view: View) -> bool:
    """Whether over half of the learners have yet to catch up."""
    learners = sum(bool(place.learner) for places in draft.places.values() for place in places)
    return learners > 2 * sum(len(contact.caught_up) for contact in view.contact.values())


class Rebalance:
    """One pass over a draft."""

    def __init__(self, draft: Draft, view: View, wanted: dict[int, Wanted], since_change: float) -> None:
        """`since_change` is the seconds for which the hosts that may hold copies have been the same."""
        # Partitions that wait for room on some host, and the draining hosts that this keeps from leaving.
        self.short_of_room = 0
        self.stuck: dict[int, str] = {}
        self._draft = draft
        self._view = view
        self._wanted = wanted
        self._draining = {host.id for host in draft.hosts.values() if host.state == DRAINING}
        self._since_change = since_change
        self._targets = [host.id for host in draft.data_hosts()]
        self._with_disks = {host.id: host.name for host in draft.data_hosts() if host.disk == DISK_OPEN}
        self._most_moves = max(MOVES_PER_HOST, int(sum(map(len, wanted.values())) * MOVING_PART))
        self._arriving: Counter[int] = Counter()
        self._moving: Counter[int] = Counter()
        self._progressing: set[int] = set()
        # The spaces in which something moves, or will as soon as it has its turn.
        self._busy: set[int] = set()
        # A join reads all of a replicated table on the host that runs it. So a host leads nothing new while
        # it is still getting its copies, and keeps them for as long as it leads anything.
        self._filling: set[int] = set()
        self._leading = {
            place.primary
            for space in draft.spaces.values()
            if space.placement != "replicated"
            for place in draft.places[space.id]
        }

    def _is_put_off(self, space: Space, place: Partition, goal: Goal) -> bool:
        """A leaver can't wait, and a step that copies nothing need not."""
        is_delayed = self._since_change < space.rebalance_delay and not space.rebalance_asked
        if not (is_delayed or space.defers(place)) or not self._draining.isdisjoint(place.holders):
            return False
        return len(place.in_sync) <= len(goal.in_sync)

    def _open_partitions(self) -> Iterator[tuple[Space, int, Partition, Goal]]:
        """Leaves out those that plainly need nothing, which in a large grid are nearly all."""
        for space in self._draft.spaces.values():
            is_frozen = self._draft.is_frozen(space)
            for number, (place, goal) in enumerate(zip(self._draft.places[space.id], self._wanted[space.id])):
                if is_frozen or place.damaged or place.async_backups or not goal.is_met_by(place):
                    yield space, number, place, goal

    def run(self, unplanned: Container[int]) -> None:
        """`unplanned` has the spaces whose goals are not known yet."""
        unsettled, view = [], self._view
        for space, number, place, goal in self._open_partitions():
            if self._draft.is_frozen(space):
                self.stuck.update(dict.fromkeys(place.holders, "the grid is inactive"))
                continue
            if (
                place.damaged
                and len(place.backups + place.async_backups) >= space.backups + space.async_backups
            ):
                self._draft.place(
                    space, number, place := place._replace(damaged=False), "it has all its copies again"
                )
            if space.placement == "replicated" and place.primary in view.healthy:
                self._filling.update(set(goal.in_sync).difference(place.in_sync))
            if place.learner:
                self._watch_move(space, number, place)
            elif not place.primary or (goal.is_met_by(place) and not self._lagging(space, number, place)):
                continue
            elif not goal.in_sync:
                self.stuck.update(dict.fromkeys(place.in_sync, "no other host can take its copies"))
            elif view.is_serving(space.id, number, place):
                staying = sum(host not in self._draining for host in place.in_sync)
                unsettled.append(
                    ((len(place.in_sync) - len(goal.in_sync), staying), space, number, place, goal)
                )
            elif place.primary in view.healthy and not self._is_put_off(space, place, goal):
                self._busy.add(space.id)
        # The partitions with the fewest copies go first.
        for _, space, number, place, goal in sorted(unsettled, key=lambda item: item[0]):
            self._step(space, number, place, goal)
        self.stuck = {host: why for host, why in self.stuck.items() if host not in self._progressing}
        for space in list(self._draft.spaces.values()):
            self._note_progress(space, space.id in self._busy, space.id in unplanned)

    def _note_progress(self, space: Space, is_busy: bool, is_unplanned: bool) -> None:
        """Calls must not wait for moves that can't be made."""
        if (calls_wait := is_busy and space.rebalance == "sync") != space.rebalancing:
            self._draft.decisions.append(
                f"calls to the space {space.name!r} {'wait for its moves' if calls_wait else 'go on'}"
            )
            self._draft.spaces[space.id] = space = space._replace(rebalancing=calls_wait)
        if space.rebalance_asked and not is_busy and not is_unplanned:
            self._draft.decisions.append(f"the space {space.name!r} has no more moves that can be made")
            self._draft.spaces[space.id] = space._replace(rebalance_asked=False)

    def _lagging(self, space: Space, number: int, place: Partition) -> list[int]:
        return [host for host in place.async_backups if self._view.is_lagging(space.id, number, place, host)]

    def _change(self, space: Space, number: int, place: Partition, why: str) -> None:
        self._progressing.update(self._draft.places[space.id][number].holders)
        self._busy.add(space.id)
        self._draft.place(space, number, place, why)

    @staticmethod
    def _headroom(space: Space, place: Partition) -> float:
        return REPAIR_HEADROOM if len(place.backups) < space.backups else HEADROOM

    def _weight(self, size: Size) -> int:
        return max(size.total, self._draft.settings.limits.moving_bytes // self._most_moves)

    def _watch_move(self, space: Space, number: int, place: Partition) -> None:
        name = self._draft.hosts[place.learner].name
        self._busy.add(space.id)
        if place.learner in self._draining:
            self._draft.place(
                space, number, place.without_learner(), f"the move is dropped, as {name} is leaving"
            )
        elif spare_bytes(self._view, place.learner, self._headroom(space, place) / 2) < 0:
            self._draft.place(
                space, number, place.without_learner(), f"the move is dropped, as {name} is full"
            )
        else:
            self._count_move(place, place.learner, self._view.size_of(space.id, number, place))

    def _count_move(self, place: Partition, target: int, size: Size) -> None:
        self._arriving[target] += size.pinned
        self._moving.update({place.primary: self._weight(size), target: self._weight(size)})
        self._progressing.update(place.holders)

    def _step(self, space: Space, number: int, place: Partition, goal: Goal) -> None:
        wanted, is_leaving = goal.in_sync, place.primary in self._draining
        if self._put_async_in_sync(space, number, place, goal) or self._is_put_off(space, place, goal):
            return
        if (
            wanted[0] in self._filling
            and wanted[0] in place.backups
            and space.placement != "replicated"
            and not is_leaving
        ):
            self._busy.add(space.id)
        elif self._hand_over(space, number, place, wanted[:1]):
            return
        elif len(place.in_sync) > len(wanted):
            self._shed(space, number, place, wanted)
        elif set(place.in_sync) == set(wanted):
            self._step_async(space, number, place, goal)
        elif not self._add_learner(space, number, place, wanted):
            if space.placement == "replicated":
                self._filling.difference_update(set(wanted).difference(place.in_sync))
            # It may have to go with its copy unreplaced; at least its going will not be a failover.
            if is_leaving:
                self._hand_over(space, number, place, place.backups)

    def _put_async_in_sync(self, space: Space, number: int, place: Partition, goal: Goal) -> bool:
        """One that still follows the primary needs no copying."""
        is_short = len(place.backups) < space.backups
        for host in sorted(place.async_backups, key=lambda host: host not in goal.in_sync):
            is_usable = host in self._view.healthy and host not in self._draining
            is_due = is_short or (
                host in goal.in_sync
                and len(place.backups) == space.backups
                and not self._is_put_off(space, place, goal)
            )
            if is_usable and is_due and host not in self._lagging(space, number, place):
                learning = place._replace(learner=host, learner_since=self._draft.version)
                self._change(
                    space,
                    number,
                    learning,
                    f"the async copy on {self._draft.hosts[host].name} is to be in sync",
                )
                return True
        return False

    def _step_async(self, space: Space, number: int, place: Partition, goal: Goal) -> None:
        lagging = self._lagging(space, number, place)
        surplus = [host for host in place.async_backups if host not in goal.async_backups]
        missing = [host for host in goal.async_backups if host in lagging or host not in place.async_backups]
        is_replaced = len(place.async_backups) > len(goal.async_backups)
        has_successor = not is_replaced and self._begin_copy(space, number, place, missing, is_async=True)
        if surplus and not has_successor and (is_replaced or surplus[0] in self._draining):
            why = f"the async copy on {self._draft.hosts[surplus[0]].name} is surplus and is dropped"
            self._change(space, number, place.without(surplus[0]), why)

    def _hand_over(self, space: Space, number: int, place: Partition, heirs: tuple[int, ...]) -> bool:
        view = self._view
        if not view.healthy.issuperset(place.in_sync):
            return False  # The new primary could not start without all of them.
        for heir in heirs:
            if heir in place.backups and heir not in self._draining:
                others = tuple(host for host in place.in_sync if host != heir)
                if not any(view.are_cut(heir, other) for other in others):
                    why = f"handed over to {self._draft.hosts[heir].name}"
                    self._change(space, number, self._draft.appoint(place, heir, others), why)
                    return True
        return False

    def _shed(self, space: Space, number: int, place: Partition, wanted: tuple[int, ...]) -> None:
        hosts = self._draft.hosts
        zones = Counter(hosts[host].zone for host in place.in_sync)
        surplus = min(
            (host for host in place.in_sync if host not in wanted),
            key=lambda host: (host not in self._draining, -zones[hosts[host].zone], host == place.primary),
        )
        if surplus == place.primary:
            if self._hand_over(space, number, place, (*wanted, *place.backups)):
                return
            # No backup can take over: all are leaving too, or are cut off.
            unwanted = [backup for backup in place.backups if backup not in wanted]
            if not unwanted:
                return
            surplus = unwanted[0]
        if space.placement == "replicated" and surplus in self._leading:
            return
        if self._view.healthy.issuperset((rest := place.without(surplus)).backups):
            self._change(space, number, rest, f"the copy on {hosts[surplus].name} is surplus and is dropped")

    def _add_learner(self, space: Space, number: int, place: Partition, wanted: tuple[int, ...]) -> bool:
        """Returns False if no host could take a copy even if none were busy."""
        if self._begin_copy(space, number, place, [host for host in wanted if host not in place.in_sync]):
            return True
        if sum(host not in self._draining for host in place.in_sync) < len(wanted):
            # A copy in the wrong place is better than none.
            others = [host for host in self._targets_of(space) if host not in place.in_sync]
            others.sort(key=lambda host: self._arriving[host] - spare_bytes(self._view, host, 0))
            if self._begin_copy(space, number, place, others):
                return True
        size = self._view.size_of(space.id, number, place)
        self.short_of_room += any(
            self._spare(space, place, size, host) < 0 for host in wanted if host not in place.in_sync
        )
        self.stuck.update(dict.fromkeys(place.in_sync, "no host that it can reach has room for its copies"))
        return False

    def _targets_of(self, space: Space) -> list[int]:
        if not space.is_persistent:
            return self._targets
        members = self._draft.baseline.ids
        return [
            host for host, name in self._with_disks.items() if name in members or not space.follows_baseline
        ]

    def _spare(self, space: Space, place: Partition, size: Size, host: int) -> float:
        needed = 0 if host in place.async_backups else size.pinned
        return spare_bytes(self._view, host, self._headroom(space, place)) - self._arriving[host] - needed

    def _begin_copy(
        self, space: Space, number: int, place: Partition, hosts: list[int], is_async: bool = False
    ) -> bool:
        """On the first of them that is free to. Returns False if none could take it even if it were."""
        view, size = self._view, self._view.size_of(space.id, number, place)
        targets = [
            h for h in hosts if self._spare(space, place, size, h) >= 0 and not view.are_cut(place.primary, h)
        ]
        most = self._draft.settings.limits.moving_bytes - self._weight(size)
        for target in targets:
            self._busy.add(space.id)
            if target in view.healthy and all(
                self._moving[host] <= max(most, 0) for host in (place.primary, target)
            ):
                learning = place.without(target)._replace(
                    learner=target, learner_since=self._draft.version, learner_is_async=is_async
                )
                self._draft.place(
                    space, number, learning, f"a copy is begun on {self._draft.hosts[target].name}"
                )
                self._count_move(place, target, size)
                break
        return bool(targets)
