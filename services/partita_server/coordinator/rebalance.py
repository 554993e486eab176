"""Takes each partition one step from where it is towards where placement wants it.

The steps are: add a learner, hand over to a backup, drop a surplus backup. Each is worked out from the map
alone, so a new coordinator carries on where the last one stopped. A copy is dropped only when there is one
too many, and only after the new primary has begun to serve.
"""

from collections import Counter

from partita.gridmap import DRAINING, UP, Partition, Space
from partita_server.coordinator.contacts import Size, View
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.failover import appoint, without_learner
from partita_server.coordinator.placement import Candidate, balanced

# The part of a budget that moves leave free for writes. A missing backup matters more than that.
HEADROOM, REPAIR_HEADROOM = 0.05, 0.005
# However small the partitions, a host moves at most this many at once, or this part of all that there are.
MOVES_PER_HOST, MOVING_PART = 64, 1 / 8

Wanted = list[tuple[int, ...]]


class Placer:
    """Keeps each space's wanted map until the hosts or the policy change, so that the goal does not drift."""

    def __init__(self) -> None:
        self._plans: dict[int, tuple[object, Wanted]] = {}

    def wanted(self, draft: Draft) -> dict[int, Wanted]:
        hosts = [
            Candidate(host.id, host.name, host.zone or None, host.node or None)
            for host in draft.hosts.values()
            if host.state == UP and not host.lite
        ]
        plans = {}
        for space in draft.spaces.values():
            given, plan = (hosts, space.backups), self._plans.get(space.id)
            if plan is None or plan[0] != given:
                current = [place.holders for place in draft.places[space.id]]
                plan = given, balanced(space.name, current, hosts, space.backups)
            plans[space.id] = plan
        self._plans = plans
        return {space_id: plan[1] for space_id, plan in plans.items()}


def is_settled(place: Partition, wanted: tuple[int, ...]) -> bool:
    if place.learner or not wanted or place.primary != wanted[0]:
        return False
    return place.backups == wanted[1:] or set(place.backups) == set(wanted[1:])


def spare_bytes(view: View, host: int, headroom: float) -> float:
    """What a host could take on, if it evicted all it may."""
    held = view.contact[host].holdings
    return held.budget * (1 - headroom) - held.bytes + held.evictable_bytes if held else 0


def place_new(draft: Draft, view: View, wanted: dict[int, Wanted]) -> None:
    for space, number, place in draft.partitions():
        hosts = wanted[space.id][number]
        if not place.primary and hosts and view.healthy.issuperset(hosts):
            draft.place(space, number, appoint(draft, place, hosts[0], hosts[1:]), "placed, empty")


class Rebalance:
    """One pass over a draft."""

    def __init__(self, draft: Draft, view: View, wanted: dict[int, Wanted]) -> None:
        # Partitions that wait for room on some host, and the draining hosts that this keeps from leaving.
        self.short_of_room = 0
        self.stuck: dict[int, str] = {}
        self._draft = draft
        self._view = view
        self._wanted = wanted
        self._draining = {host.id for host in draft.hosts.values() if host.state == DRAINING}
        self._targets = [host.id for host in draft.hosts.values() if host.state == UP and not host.lite]
        self._most_moves = max(MOVES_PER_HOST, int(sum(map(len, wanted.values())) * MOVING_PART))
        self._arriving: Counter[int] = Counter()
        self._moving: Counter[int] = Counter()
        self._progressing: set[int] = set()

    def run(self) -> None:
        unsettled = []
        for space, number, place in self._draft.partitions():
            wanted = self._wanted[space.id][number]
            if place.learner:
                self._watch_move(space, number, place)
            elif not place.primary or is_settled(place, wanted):
                continue
            elif not wanted:
                self.stuck.update(dict.fromkeys(place.in_sync, "no other host can take its copies"))
            elif self._view.is_serving(space.id, number, place):
                staying = sum(host not in self._draining for host in place.in_sync)
                unsettled.append(((len(place.in_sync) - len(wanted), staying), space, number, place, wanted))
        # The partitions with the fewest copies go first.
        for _, space, number, place, wanted in sorted(unsettled, key=lambda item: item[0]):
            self._step(space, number, place, wanted)
        self.stuck = {host: why for host, why in self.stuck.items() if host not in self._progressing}

    @staticmethod
    def _headroom(space: Space, place: Partition) -> float:
        return REPAIR_HEADROOM if len(place.backups) < space.backups else HEADROOM

    def _weight(self, size: Size) -> int:
        return max(size.total, self._draft.settings.limits.moving_bytes // self._most_moves)

    def _watch_move(self, space: Space, number: int, place: Partition) -> None:
        name = self._draft.hosts[place.learner].name
        if place.learner in self._draining:
            self._draft.place(
                space, number, without_learner(place), f"the move is dropped, as {name} is leaving"
            )
        elif spare_bytes(self._view, place.learner, self._headroom(space, place) / 2) < 0:
            self._draft.place(
                space, number, without_learner(place), f"the move is dropped, as {name} is full"
            )
        else:
            self._count_move(place, place.learner, self._view.size_of(space.id, number, place))

    def _count_move(self, place: Partition, target: int, size: Size) -> None:
        self._arriving[target] += size.pinned
        self._moving.update({place.primary: self._weight(size), target: self._weight(size)})
        self._progressing.update(place.in_sync)

    def _step(self, space: Space, number: int, place: Partition, wanted: tuple[int, ...]) -> None:
        if self._hand_over(space, number, place, wanted[:1]):
            return
        if len(place.in_sync) > len(wanted):
            self._shed(space, number, place, wanted)
        elif not self._add_learner(space, number, place, wanted) and place.primary in self._draining:
            # The leaver may have to go with its copy unreplaced; at least its going will not be a failover.
            self._hand_over(space, number, place, place.backups)

    def _hand_over(self, space: Space, number: int, place: Partition, heirs: tuple[int, ...]) -> bool:
        view = self._view
        if not view.healthy.issuperset(place.in_sync):
            return False  # The new primary could not start without all of them.
        for heir in heirs:
            if heir in place.backups and heir not in self._draining:
                others = tuple(host for host in place.in_sync if host != heir)
                if not any(view.are_cut(heir, other) for other in others):
                    why = f"handed over to {self._draft.hosts[heir].name}"
                    self._draft.place(space, number, appoint(self._draft, place, heir, others), why)
                    self._progressing.update(place.in_sync)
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
        backups = tuple(backup for backup in place.backups if backup != surplus)
        if self._view.healthy.issuperset(backups):
            why = f"the copy on {hosts[surplus].name} is surplus and is dropped"
            self._draft.place(space, number, place._replace(backups=backups), why)
            self._progressing.update(place.in_sync)

    def _add_learner(self, space: Space, number: int, place: Partition, wanted: tuple[int, ...]) -> bool:
        """Returns False if no host could take a copy even if none were busy."""
        view, size = self._view, self._view.size_of(space.id, number, place)
        missing = [host for host in wanted if host not in place.in_sync]
        if not missing:
            return True

        def spare(host: int) -> float:
            return spare_bytes(view, host, self._headroom(space, place)) - self._arriving[host] - size.pinned

        def can_take(host: int) -> bool:
            return host not in place.in_sync and spare(host) >= 0 and not view.are_cut(place.primary, host)

        targets = list(filter(can_take, missing))
        if not targets and sum(host not in self._draining for host in place.in_sync) < len(wanted):
            # A copy in the wrong place is better than none.
            targets = sorted(filter(can_take, self._targets), key=spare, reverse=True)
        if not targets:
            self.short_of_room += any(spare(host) < 0 for host in missing)
            self.stuck.update(
                dict.fromkeys(place.in_sync, "no host that it can reach has room for its copies")
            )
            return False
        most = self._draft.settings.limits.moving_bytes - self._weight(size)
        for target in targets:
            if target in view.healthy and all(
                self._moving[host] <= max(most, 0) for host in (place.primary, target)
            ):
                learning = place._replace(learner=target, learner_since=self._draft.version)
                self._draft.place(
                    space, number, learning, f"a copy is begun on {self._draft.hosts[target].name}"
                )
                self._count_move(place, target, size)
                break
        return True
