"""The part of the status that the map alone tells. The coordinator adds what the hosts report."""

from collections import Counter
from collections.abc import Container, Mapping

from partita.gridmap import DOWN, DRAINING, GridMap, Host, Partition, Space
from partita.policies import DEFAULTS
from partita.v1 import admin_pb2 as pb
from partita_server.rights import Level, Rights


def awaited_by(place: Partition, hosts: Mapping[int, Host], running: Container[str]) -> list[str]:
    """The hosts that must be started, if a persistent partition has no live copy."""
    if place.lost or any(hosts[host].state != DOWN for host in place.in_sync):
        return []
    return [hosts[host].name for host in place.in_sync if hosts[host].name not in running]


def _add_baseline(grid_map: GridMap, status: pb.GetStatusResponse) -> None:
    members, summary = grid_map.baseline.ids, status.baseline
    running, awaited = {host.name for host in grid_map.live_hosts.values()}, set()
    for space, space_summary in zip(grid_map.spaces.values(), status.spaces):
        for place in space.partitions if space.is_persistent else ():
            awaited.update(names := awaited_by(place, grid_map.hosts, running))
            space_summary.waiting += bool(names)
    summary.inactive = grid_map.baseline.inactive
    summary.hosts.extend(members)
    summary.absent.extend(name for name in members if name not in running)
    summary.outside.extend(h.name for h in grid_map.data_hosts.values() if members and h.name not in members)
    summary.waiting_for.extend(sorted(awaited))
    if summary.inactive:
        status.warnings.append("the grid is inactive; `partita baseline activate` lets it serve")
    if awaited:
        count = sum(space.waiting for space in status.spaces)
        status.warnings.append(f"{count} partitions wait for the disks of {', '.join(summary.waiting_for)}")


def is_under_replicated(place: Partition, live: set[int], backups_wanted: int) -> bool:
    return len(live.intersection(place.backups)) < backups_wanted


def _count_partitions(space: Space, places: list[Partition], live: set[int], summary: pb.SpaceStatus) -> None:
    served, backups_wanted = [place for place in places if place.primary in live], summary.backups
    summary.partitions = len(places)
    summary.foreign = sum(place.is_foreign for place in places if place.serial)
    summary.unavailable = sum(not place.lost for place in places if place.primary not in live)
    summary.under_replicated = sum(is_under_replicated(place, live, backups_wanted) for place in served)
    if space.async_backups:
        summary.async_missing = sum(len(place.async_backups) < space.async_backups for place in served)
    if space.is_read_only:
        summary.read_only = len(served)
    elif space.min_backups:
        summary.read_only = sum(len(place.backups) < space.min_backups for place in served)


def status_from_map(grid_map: GridMap) -> pb.GetStatusResponse:
    """Hosts, spaces and tables come in the map's order."""
    status = pb.GetStatusResponse(grid_id=grid_map.grid_id, map_version=grid_map.version)
    hosts, live = grid_map.hosts, set(grid_map.live_hosts)
    primaries: Counter[int] = Counter()
    backups: Counter[int] = Counter()
    async_backups: Counter[int] = Counter()
    learners = set()
    for space in grid_map.spaces.values():
        summary = status.spaces.add(name=space.name, **{name: getattr(space, name) for name in DEFAULTS})
        summary.backups = space.backups_among(len(grid_map.data_hosts))
        if not space.has_begun and len(grid_map.data_hosts) < space.initial_hosts > 1:
            status.warnings.append(f"the space {space.name!r} waits for {space.initial_hosts} hosts")
        places = [place for place in space.partitions if not space.is_vacant(place)]
        primaries.update(place.primary for place in places)
        backups.update(host for place in places for host in place.backups)
        async_backups.update(host for place in places for host in place.async_backups)
        _count_partitions(space, places, live, summary)
        for number, place in enumerate(space.partitions):
            if (place.lost or place.emptied) and not space.is_vacant(place):
                summary.lost.append(space.id_of(number))
            if place.learner:
                learners.add(place.learner)
                summary.moving += 1
                source, target = hosts[place.primary].name, hosts[place.learner].name
                status.moves.add(
                    space=space.name, partition=space.id_of(number), source=source, target=target
                )
    for host in hosts.values():
        holds = primaries[host.id] or backups[host.id] or async_backups[host.id] or host.id in learners
        status.hosts.add(
            name=host.name,
            address=host.address,
            zone=host.zone or None,
            node=host.node or None,
            lite=host.lite,
            state={DOWN: "down", DRAINING: "draining" if holds else "drained"}.get(host.state, "up"),
            primaries=primaries[host.id],
            backups=backups[host.id],
            async_backups=async_backups[host.id],
            incarnation=host.incarnation,
            direct_port=host.direct_port,
        )
    for table in grid_map.tables.values():
        status.tables.add(
            name=table.name,
            space=grid_map.spaces[table.space_id].name,
            ttl=table.ttl_ms / 1000 or None,
            eviction="lru" if table.eviction else None,
            id_field=table.id_field or None,
            routing_field=table.routing_field or table.id_field or None,
            fields=table.fields,
            indexes=table.indexes,
        )
    _add_baseline(grid_map, status)
    return status


def visible_part(status: pb.GetStatusResponse, rights: Rights) -> pb.GetStatusResponse:
    """Removes the tables that the caller may not read, and their keys."""
    for index in reversed(range(len(status.tables))):
        if not rights.allows(Level.READ, status.tables[index].name):
            del status.tables[index]
    for index in reversed(range(len(status.hottest_keys))):
        if not rights.allows(Level.READ, status.hottest_keys[index].table):
            del status.hottest_keys[index]
    return status
