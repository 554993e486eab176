"""Hosts that speak the control protocol and do nothing else, so that hundreds fit in one process.

One has the real `Reporter` and the simulator's usual driver, so it dials, reports and answers exchanges as a
host does. It has no entries and no peers: it reports a copy as made, or a primary as serving, once the time
that this would take has passed.
"""

from collections import defaultdict

from partita.gridmap import DRAINING
from partita_server.buffers import Buffers
from partita_server.host.core import HostCore
from partita_server.record import Record
from partita_server.v1 import control_pb2 as pb

BUDGET = 2**40


class SharedMap:
    """A record, with each host's part of it."""

    def __init__(self, record):
        self.record = record
        self.led, self.holders = defaultdict(dict), set()
        for space in record.map.spaces.values():
            for number, place in enumerate(space.partitions):
                self.led[place.primary][space.id, number] = place
                self.holders.update(place.holders)


class Pretence:
    """What all stand-ins share: the size that each partition is said to have, and the decoded maps."""

    def __init__(self):
        self.partition_bytes = 0
        self._encoded, self._map = None, None

    def decode(self, data):
        """Returns a response, and its record if it has one. The latest record is parsed only once."""
        if self._encoded and data.endswith(self._encoded):
            return pb.ControlResponse.FromString(data.removesuffix(self._encoded)), self._map
        response = pb.ControlResponse.FromString(data)
        if not response.HasField("record"):
            return response, None
        self._encoded = pb.ControlResponse(record=response.record).SerializeToString()
        self._map = SharedMap(Record.from_proto(response.record))
        return response, self._map


class StandIn(HostCore):
    def __init__(self, identity, pretence, now):
        super().__init__(identity, None, BUDGET, Buffers(), now)
        self.on_record = lambda frame: None
        self._pretence = pretence
        self._map = self._me = None
        self._led = {}
        # When each of its primaries will serve, and when each learner will have caught up.
        self._starting, self._copying = {}, {}
        self._sending_until = self._ticked_at = now

    @property
    def timing(self):
        return self._map.record.settings.timing if self._map else super().timing

    def receive_control(self, data, now):
        response, shared = self._pretence.decode(data)
        self.reporter.hear(response, now)
        if shared and (not self._map or shared.record.map.version > self._map.record.map.version):
            self._adopt(shared, now)
            self.on_record(data)

    def _adopt(self, shared, now):
        grid_map, settings = shared.record.map, shared.record.settings
        before = self._map.record.map if self._map else grid_map
        self._me = grid_map.incarnations.get(self.reporter.identity.incarnation)
        led, copying = shared.led[self._me.id] if self._me else {}, {}
        for key, place in led.items():
            if key not in self._led or self._led[key].epoch != place.epoch:
                former = before.spaces[key[0]].partitions[key[1] :][:1]
                is_failover = former and former[0].primary and former[0].primary not in grid_map.live_hosts
                self._starting[key] = now + (settings.timing.lease if is_failover else 0)
            if place.learner:
                move = (*key, place.learner_since)
                if move not in self._copying:
                    seconds = self._pretence.partition_bytes / settings.limits.rebalance_rate
                    self._sending_until = max(self._sending_until, now) + seconds
                copying[move] = self._copying.get(move, self._sending_until)
        self._starting = {key: at for key, at in self._starting.items() if key in led}
        self._map, self._led, self._copying, self.reporter.due = shared, led, copying, True

    def tick(self, now):
        super().tick(now)
        ends = (*self._starting.values(), *self._copying.values())
        self.reporter.due |= any(self._ticked_at <= at < now for at in ends)
        self._starting = {key: at for key, at in self._starting.items() if at >= now}
        self._ticked_at = now

    def take_report(self, now):
        if not self._map or not self.reporter.due:
            return super().take_report(now)
        report, with_holdings = self.reporter.begin_report(self.timing, now)
        report.grid_id, report.map_version = self._map.record.map.grid_id, self._map.record.map.version
        for space_id, number in self._starting:
            report.starting.add(space_id=space_id, partition=number)
        for (space_id, number, since), at in self._copying.items():
            if at < now:
                report.caught_up.add(
                    id=pb.PartitionId(space_id=space_id, partition=number), learner_since=since
                )
        if with_holdings:
            report.holdings.budget = BUDGET
            for space_id in self._map.record.map.spaces:
                numbers = [number for space, number in self._led if space == space_id]
                sizes = [self._pretence.partition_bytes] * len(numbers)
                report.holdings.sizes.add(
                    space_id=space_id, partitions=numbers, bytes=sizes, pinned_bytes=sizes
                )
        return report.SerializeToString()

    def reason_to_exit(self, now):
        is_drained = self._me and self._me.state == DRAINING and self._me.id not in self._map.holders
        return "it has handed everything over" if is_drained else None
