"""Every partition's state and copies in columns, for the console to draw."""

from partita.gridmap import GridMap, Partition
from partita_server.coordinator.contacts import View
from partita_server.coordinator.hot_spots import partition_rates, partition_sizes
from partita_server.coordinator.slices import Sliced
from partita_server.status import is_under_replicated
from partita_server.v1 import control_pb2 as pb

PARTITIONS_PER_SLICE = 1024


def _state(place: Partition, live: set[int], backups_wanted: int) -> pb.PartitionState:
    """The worst that is true of it, by the rules of the status's counts."""
    if place.lost or place.emptied:
        return pb.PARTITION_STATE_LOST
    if place.primary not in live:
        return pb.PARTITION_STATE_UNAVAILABLE
    if is_under_replicated(place, live, backups_wanted):
        return pb.PARTITION_STATE_UNDER_REPLICATED
    return pb.PARTITION_STATE_MOVING if place.learner else pb.PARTITION_STATE_UNSPECIFIED


def add_pictures(grid_map: GridMap, view: View, overview: pb.GetOverviewResponse) -> Sliced[None]:
    sizes, rates, live = partition_sizes(view), partition_rates(view), set(grid_map.live_hosts)
    for space in grid_map.spaces.values():
        picture = overview.pictures.add(space=space.name)
        backups_wanted = space.backups_among(len(grid_map.data_hosts))
        for start in range(0, len(space.partitions), PARTITIONS_PER_SLICE):
            yield
            some = enumerate(space.partitions[start : start + PARTITIONS_PER_SLICE], start)
            numbers = [number for number, place in some if not space.is_vacant(place)]
            places = [space.partitions[number] for number in numbers]
            picture.MergeFrom(
                pb.SpacePicture(
                    partitions=list(map(space.id_of, numbers)),
                    states=[_state(place, live, backups_wanted) for place in places],
                    primaries=[place.primary for place in places],
                    learners=[place.learner for place in places],
                    backup_counts=[len(place.backups) for place in places],
                    backups=[host for place in places for host in place.backups],
                    async_counts=[len(place.async_backups) for place in places],
                    async_backups=[host for place in places for host in place.async_backups],
                    bytes=[sizes.get((space.id, number), 0) for number in numbers],
                    rates=[round(rates.get((space.id, number), 0), 1) for number in numbers],
                )
            )
