"""Decides the in-sync sets: who is dropped, who is promoted, which learner joins, and what is lost.

A member is dropped only in favour of one that is answering right now. So when all go together, all stay in
the set, and whichever returns first brings the partition back whole.
"""

from collections.abc import Iterator

from partita.gridmap import DOWN, GridMap, Space
from partita_server.coordinator.claims import Claims
from partita_server.coordinator.contacts import View
from partita_server.coordinator.draft import Draft


def changes(old: GridMap, new: GridMap) -> Iterator[str]:
    """Names each failover, finished move and loss, for the metrics."""
    for space_id in old.spaces.keys() & new.spaces.keys():
        for before, after in zip(old.spaces[space_id].partitions, new.spaces[space_id].partitions):
            if after.primary in before.backups and before.primary not in new.live_hosts:
                yield "failovers"
            if before.learner and before.learner in after.in_sync + after.async_backups and not after.learner:
                yield "moves"
            if not before.lost and (
                after.lost or (before.born not in (0, after.born) and before.serial == after.serial)
            ):
                yield "partition_losses"


def decide(draft: Draft, view: View, now: float, admits_learners: bool = True) -> None:
    down = {host.id for host in draft.hosts.values() if host.state == DOWN}
    troubled = bool(down) or any(contact.unreachable for contact in view.contact.values())
    led = dict.fromkeys(draft.hosts, 0)
    claims = Claims(draft, view)
    for space in draft.spaces.values():
        is_persistent = space.is_persistent
        for number, place in enumerate(() if draft.is_frozen(space) else draft.places[space.id]):
            if is_persistent and place.primary and not place.learner and down.issuperset(place.in_sync):
                claims.decide(space, number, place)
            elif place.primary in down:
                _replace_primary(draft, view, space, number, down, led, now)
            elif place.primary and (troubled or place.learner or place.lost):
                _tend_followers(draft, view, space, number, down)
                if admits_learners:
                    _tend_learner(draft, view, space, number)


def _replace_primary(
    draft: Draft, view: View, space: Space, number: int, down: set[int], led: dict[int, int], now: float
) -> None:
    place = draft.places[space.id][number]
    name = draft.hosts[place.primary].name
    if survivors := [backup for backup in place.backups if backup in view.healthy]:
        heir = min(survivors, key=lambda host: (draft.hosts[host].state, led[host]))
        led[heir] += 1
        backups = tuple(backup for backup in place.backups if backup != heir and backup not in down)
        promoted = draft.appoint(place, heir, backups)._replace(damaged=not space.auto_repair)
        draft.place(space, number, promoted, f"a backup is promoted, as {name} is down")
    elif place.learner:
        draft.place(space, number, place.without_learner(), f"the move is dropped, as {name} is down")
    elif not place.lost and down.issuperset(place.backups):
        since = [view.contact[host].down_since for host in place.in_sync]
        if all(time is not None and now - time >= draft.settings.timing.lost_after for time in since):
            draft.place(space, number, place._replace(lost=True), "lost, as every in-sync copy is down")


def _tend_followers(draft: Draft, view: View, space: Space, number: int, down: set[int]) -> None:
    place = draft.places[space.id][number]
    if place.lost:
        # Its async copies may have dropped writes meanwhile.
        place = place._replace(lost=False, async_backups=())
        draft.place(space, number, place, "no longer lost, as the primary is back")
    primary = view.contact[place.primary]
    # An older report may be from before the host was given up and joined again.
    is_informed = primary.report.map_version >= place.epoch
    for follower in place.holders[1:]:
        is_learner = follower not in place.backups + place.async_backups
        if follower in down and (is_learner or place.primary in view.healthy):
            why = "which is down"
        elif follower in primary.unreachable and place.primary in view.healthy and is_informed:
            why = "which the primary can't reach"
        else:
            continue
        place = place.without(follower)._replace(
            damaged=place.damaged or not (is_learner or space.auto_repair)
        )
        draft.place(space, number, place, f"the copy on {draft.hosts[follower].name}, {why}, is dropped")
        place = draft.places[space.id][number]


def _tend_learner(draft: Draft, view: View, space: Space, number: int) -> None:
    place = draft.places[space.id][number]
    if not (learner := place.learner):
        return
    name, rest = draft.hosts[learner].name, place.without(learner)
    if (space.id, number, place.learner_since) in view.contact[place.primary].caught_up:
        if place.learner_is_async and len(place.backups) >= space.backups:
            place, role = rest._replace(async_backups=(*rest.async_backups, learner)), "an async backup"
        else:
            place, role = rest._replace(backups=(*rest.backups, learner)), "in sync"
        draft.place(space, number, place, f"the copy on {name} has caught up and is {role}")
    elif learner in place.async_backups and view.is_lagging(space.id, number, place, learner):
        draft.place(
            space,
            number,
            place.without_learner(),
            f"the async copy on {name} is too far behind to be put in sync",
        )
