"""A leader with as large a grid as a test wants. The hosts' reports are made up, and no process runs."""

from collections import Counter
from dataclasses import replace

from partita.gridmap import Host
from partita.limits import MIB, PROTOCOL_VERSION
from partita_server.config import parse_config
from partita_server.coordinator.contacts import Stream
from partita_server.coordinator.core import first_record
from partita_server.coordinator.leader import Leader
from partita_server.coordinator.slices import at_once
from partita_server.v1 import control_pb2 as pb


class Led:
    def __init__(self, config):
        self.leader = Leader(
            "coordinator-0", replace(first_record("grid", parse_config(config)), term=1), Counter(), 0
        )
        self.now = 0
        self._streams = {}

    def join(self, count, lite=False):
        for number in range(len(self._streams), len(self._streams) + count):
            identity = f"host-{number}", f"run-{number}", f"host-{number}:1", f"zone-{number % 3}"
            self._streams[Host(0, *identity, lite=lite, protocol_version=PROTOCOL_VERSION)] = Stream()
        for _ in range(3):
            self.report()
            if record := self.leader.propose(None, self.now):
                self.leader.stored(record, self.now)
        self.report()

    def report(self, older=()):
        """The hosts that are named in `older` run a release that knows nothing of hot keys."""
        self.now += 0.3
        grid_map = self.leader.record.map
        held = {host.id: pb.Holdings(bytes=100 * MIB, budget=1024 * MIB) for host in grid_map.hosts.values()}
        for space in grid_map.spaces.values():
            columns = {host: holdings.sizes.add(space_id=space.id) for host, holdings in held.items()}
            for number, place in enumerate(space.partitions):
                if place.primary:
                    size = MIB + number
                    columns[place.primary].MergeFrom(
                        pb.SpaceSizes(partitions=[number], bytes=[size], pinned_bytes=[size])
                    )
                    traffic = pb.Traffic(space_ids=[space.id], partitions=[number], rates=[1 + number % 97])
                    held[place.primary].traffic.MergeFrom(traffic)
        for host, stream in self._streams.items():
            member = grid_map.incarnations.get(host.incarnation)
            holdings = held[member.id] if member else pb.Holdings(budget=1024 * MIB)
            holdings.traffic.operations_per_second = sum(holdings.traffic.rates)
            for table in grid_map.tables.values():
                holdings.traffic.keys.add(id={"space_id": table.space_id}, table=table.name, key="1", rate=5)
            if host.name in older:
                holdings.ClearField("traffic")
            report = pb.ControlRequest(
                host=host.to_proto(),
                map_version=member and grid_map.version,
                exchange=2**63,
                holdings=holdings,
            )
            self.leader.receive(stream, report.SerializeToString(), self.now)

    def overview(self):
        return at_once(self.leader.overview(self.now))


def large_grid():
    """200 hosts, of which four are lite and four have just joined, and 8,192 partitions in one space."""
    spaces = {
        "default": {"partitions": 8192},
        "countries": {"placement": "replicated", "partitions": 31},
        "web": {"placement": "per_host", "partitions": 4},
    }
    led = Led({"spaces": spaces, "tables": {"orders": {}}})
    led.join(192)
    led.join(4, lite=True)
    led.join(4)
    return led
