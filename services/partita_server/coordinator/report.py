"""The status as the leader gives it: the map's, with what the hosts have reported."""

from collections import Counter

from partita.gridmap import DOWN, DRAINING, GridMap, Space
from partita.v1 import admin_pb2 as pb
from partita.v1.map_pb2 import DISK_OPEN
from partita_server.coordinator import hot_spots
from partita_server.coordinator.contacts import View
from partita_server.coordinator.goals import Wanted
from partita_server.coordinator.progress import Progress
from partita_server.coordinator.slices import Sliced
from partita_server.status import status_from_map

CHECKING_FOLDER = "is checking its data folder"


def full_status(
    grid_map: GridMap, view: View, wanted: dict[int, Wanted], unanswered: set[int], copies_done: int
) -> Sliced[pb.GetStatusResponse]:
    status = status_from_map(grid_map)
    yield
    current = True
    entries: Counter[int] = Counter()
    indexing: Counter[int] = Counter()
    for host, summary in zip(grid_map.hosts.values(), status.hosts):
        contact = view.contact[host.id]
        if host.state == DOWN:
            continue
        if host.id not in view.healthy or host.id in unanswered:
            summary.state = "silent"
            status.warnings.append(f"{host.name} does not answer")
        for other in sorted(contact.unreachable & grid_map.live_hosts.keys()):
            status.warnings.append(f"{host.name} can't reach {grid_map.hosts[other].name}")
        current &= (
            summary.state != "silent"
            and contact.report.map_version == grid_map.version
            and not contact.starting
        )
        disk = contact.report.disk
        summary.disk_bytes = disk.bytes
        if grid_map.is_persistent and not host.lite and host.disk != DISK_OPEN:
            current = False
            status.warnings.append(f"{host.name} {CHECKING_FOLDER}")
        if disk.damage:
            status.warnings.append(f"{host.name} has found that its data folder was damaged: {disk.damage}")
        if contact.report.load_problem:
            status.warnings.append(f"on {host.name}, {contact.report.load_problem}")
        for space, space_summary in zip(grid_map.spaces.values(), status.spaces):
            space_summary.loading += contact.report.loading.get(space.id, 0)
        if held := contact.holdings:
            summary.bytes, summary.budget, summary.backup_entries = (
                held.bytes,
                held.budget,
                held.backup_entries,
            )
            summary.entries = sum(held.entries.values())
            if summary.state != "silent":
                summary.operations_per_second = round(held.traffic.operations_per_second, 2)
            entries.update(dict(held.entries))
            indexing.update(dict(held.indexing))
    for table, table_summary in zip(grid_map.tables.values(), status.tables):
        table_summary.entries, table_summary.indexing = entries[table.id], indexing[table.id]
    progress = Progress(view)
    for space, summary_of_space in zip(grid_map.spaces.values(), status.spaces):
        yield
        _add_moves(grid_map, view, space, wanted[space.id], summary_of_space, progress)
        # One that waits for its first hosts has nothing to move.
        is_waiting = not space.has_begun and len(grid_map.data_hosts) < space.initial_hosts > 1
        current &= not (space.rebalancing or space.rebalance_asked or summary_of_space.moving)
        current &= is_waiting or not (summary_of_space.unavailable or summary_of_space.loading)
    moving = (
        (s, n, place)
        for s in grid_map.spaces.values()
        for n, place in enumerate(s.partitions)
        if place.learner
    )
    for move, (space, number, place) in zip(status.moves, moving):
        progress.describe(space, number, place, move)
    progress.sum_up(copies_done, status.rebalance)
    yield
    hot_spots.add_partitions(grid_map, view, status)
    # A baseline that is not settled is about to follow the hosts.
    status.balanced = current and (grid_map.baseline.settled or not status.baseline.outside)
    return status


def _add_moves(
    grid_map: GridMap, view: View, space: Space, goals: Wanted, summary: pb.SpaceStatus, progress: Progress
) -> None:
    leavers = {host.id for host in grid_map.hosts.values() if host.state == DRAINING}
    summary.moving = summary.async_missing = 0
    for number, (place, goal) in enumerate(zip(space.partitions, goals)):
        if place.primary not in grid_map.live_hosts:
            continue
        following = len(place.async_backups) and sum(
            not view.is_lagging(space.id, number, place, host) for host in place.async_backups
        )
        if following < space.async_backups:
            summary.async_missing += 1
        if goal.is_met_by(place) and following == len(place.async_backups):
            continue
        is_urgent = (
            place.learner or len(place.in_sync) > len(goal.in_sync) or not leavers.isdisjoint(place.holders)
        )
        if space.defers(place) and not is_urgent:
            summary.deferred += 1
        else:
            summary.moving += 1
            progress.expect(space, number, place, goal)
