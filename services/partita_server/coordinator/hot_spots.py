"""The largest and the hottest partitions and the hottest keys, from what the hosts have reported."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from operator import itemgetter

from partita.gridmap import GridMap
from partita.v1 import admin_pb2 as pb
from partita_server.coordinator.contacts import View
from partita_server.v1 import control_pb2

MOST_PARTITIONS, MOST_KEYS = 10, 20


def _traffic(view: View) -> Iterator[control_pb2.Traffic]:
    return (held.traffic for host in view.healthy if (held := view.contact[host].holdings))


def partition_rates(view: View) -> dict[tuple[int, int], float]:
    """By space id and number. Backups answer reads in some spaces, so several hosts may have a part."""
    rates: defaultdict[tuple[int, int], float] = defaultdict(float)
    for traffic in _traffic(view):
        for place, rate in zip(zip(traffic.space_ids[:], traffic.partitions[:]), traffic.rates[:]):
            rates[place] += rate
    return rates


def partition_sizes(view: View) -> dict[tuple[int, int], int]:
    """By space id and number. Until a new primary has reported, the last word of the dead one counts."""
    hosts = sorted(view.contact, key=view.healthy.__contains__)
    return {place: size.total for host in hosts for place, size in view.contact[host].sizes.items()}


def _exists(grid_map: GridMap, space_id: int, number: int) -> bool:
    """A report may be older than the map."""
    space = grid_map.spaces.get(space_id)
    return bool(space and number < len(space.partitions) and not space.is_vacant(space.partitions[number]))


def add_partitions(grid_map: GridMap, view: View, status: pb.GetStatusResponse) -> None:
    sizes, rates = partition_sizes(view), partition_rates(view)

    def top(amounts: Mapping[tuple[int, int], float]) -> Iterator[pb.PartitionStatus]:
        for place, amount in heapq.nlargest(MOST_PARTITIONS, amounts.items(), key=itemgetter(1)):
            if amount and _exists(grid_map, *place):
                location = grid_map.location(space := grid_map.spaces[place[0]], place[1])
                yield pb.PartitionStatus(
                    space=space.name,
                    partition=location.partition,
                    primary=location.primary,
                    bytes=sizes.get(place, 0),
                    operations_per_second=round(rates.get(place, 0), 2),
                )

    status.largest_partitions.extend(top(sizes))
    status.hottest_partitions.extend(top(rates))


def add_keys(grid_map: GridMap, view: View, status: pb.GetStatusResponse) -> None:
    rates: defaultdict[tuple[str, str, int, int], float] = defaultdict(float)
    for hot in (hot for traffic in _traffic(view) for hot in traffic.keys):
        if (table := grid_map.tables.get(hot.table)) and table.space_id == hot.id.space_id:
            rates[table.name, hot.key, table.space_id, hot.id.partition] += hot.rate
    for (name, key, space_id, number), rate in heapq.nlargest(MOST_KEYS, rates.items(), key=itemgetter(1)):
        if _exists(grid_map, space_id, number):
            location = grid_map.location(grid_map.spaces[space_id], number)
            status.hottest_keys.add(
                table=name,
                key=key,
                partition=location.partition,
                primary=location.primary,
                operations_per_second=round(rate, 2),
            )
