"""Takes the real coordinator through the changes of a large grid, and tells what each one costs."""

import argparse
import gc
import logging
import platform
from collections import Counter, defaultdict
from statistics import median
from typing import NamedTuple

from partita.gridmap import UP
from partita.limits import MIB
from partita_server.record import MAX_RECORD_BYTES
from tests.simulation.cluster import Cluster
from tests.simulation.invariants import require
from tests.simulation.meters import Meter, MeteredCoordinator, Shadow
from tests.simulation.nodes import Store
from tests.simulation.stand_ins import Pretence, StandIn
from tests.simulation.world import World

# In virtual seconds: for how long no record is written before a grid is asked whether it is balanced, and
# the most that a step may take.
QUIET, PATIENCE = 2.0, 600.0


class Shape(NamedTuple):
    hosts: int = 200
    partitions: int = 8192
    zones: int = 3
    backups: int = 1
    async_backups: int = 0
    partition_mib: float = 4.0
    real_hosts: bool = False
    stall: float = 0.0
    seed: int = 1


class Step(NamedTuple):
    name: str
    hosts: int
    # Virtual ones, until its last record.
    seconds: float
    copies: int
    least_copies: int
    # The most hosts with which one shares partitions, afterwards.
    peers: int
    samples: dict[str, list[float]]


class LargeGrid(Cluster):
    def __init__(self, shape, meter, initial_hosts):
        space = {name: getattr(shape, name) for name in ("partitions", "backups", "async_backups")}
        config = {"spaces": {"default": space | {"initial_hosts": initial_hosts}}}
        super().__init__(World(shape.seed), 0, 0, config, shape.zones)
        self.shape, self.pretence, self.elections = shape, Pretence(), 1
        self.store = Store(self.world, self._on_record, False)
        self.coordinators = [
            MeteredCoordinator(self.world, f"coordinator-{n}", self.store, self.config, meter, shape.stall)
            for n in range(2)
        ]
        self._meter, self._written_at, self._copies = meter, 0.0, 0

    @property
    def places(self):
        return self.map.space_of("").partitions if self.store.record else ()

    def add_hosts(self, count, zone=None):
        for _ in range(count):
            # Names are dealt to the zones in turn.
            self._names += (zone - self._names) % self.zones if zone is not None else 0
            node = self.add_host()
            if not self.shape.real_hosts:
                node.core = StandIn(node.identity, self.pretence, node.now)
                if len(self.all_hosts) == 1:
                    node.core.on_record = Shadow(node, self._meter).hear

    def _on_record(self, old, new, was_missing):
        self.invariants.on_record(old, new, was_missing)
        self._written_at = self.world.time
        self._copies += sum(place.learner_since == new.map.version for place in self.places)
        require(new.term <= self.elections, "a coordinator has lost its lease")
        require(not any(place.lost for place in self.places), "a partition is lost")
        running = {node.identity.incarnation for node in self.hosts}
        for host in old.map.live_hosts.values() if old else ():
            is_kept = host.id in new.map.live_hosts or host.incarnation not in running
            require(is_kept, f"{host.name} is running, and has been given up")

    def _is_quiet(self):
        if not self.store.record or self.world.time - self._written_at < QUIET:
            return False
        members = {host.incarnation for host in self.map.hosts.values() if host.state == UP}
        return self.store.record.term == self.elections and members == {
            node.identity.incarnation for node in self.hosts
        }

    def step(self, name, change):
        before, started, self._copies = self.places, self.world.time, 0
        self._written_at = started
        change()
        require(self.world.run_for(PATIENCE, self._is_quiet), f"the grid has not come to rest after: {name}")
        self.wait_balanced()
        self._check_placement()
        samples = self._meter.take()
        require(max(samples["record"], default=0) <= MAX_RECORD_BYTES, "the record is too large")
        seconds, least = self._written_at - started, self._least_copies(before)
        return Step(name, len(self.hosts), seconds, self._copies, least, self._most_peers(), samples)

    def _check_placement(self):
        hosts, copies = self.map.hosts, 1 + self.shape.backups
        zones = {host.zone for host in hosts.values()}
        for number, place in enumerate(self.places):
            wanted = min(len(hosts), copies + self.shape.async_backups)
            require(len(set(place.holders)) == wanted, f"partition {number} has the wrong number of copies")
            apart = len({hosts[host].zone for host in place.in_sync})
            require(apart == min(copies, len(zones)), f"the copies of partition {number} share a zone")
        held = Counter(host for place in self.places for host in place.in_sync)
        led = Counter(place.primary for place in self.places)
        # Separation comes first, so zones that must each have a copy are even only within themselves.
        groups = [[id_ for id_, host in hosts.items() if host.zone == zone] for zone in zones]
        for group in groups if len(zones) <= copies else [hosts]:
            require(_is_even(held, group), "the copies are uneven")
        require(_is_even(led, hosts), "the primaries are uneven")

    def _least_copies(self, before):
        """Each copy that has gone must be replaced, and each host must be brought up to the emptiest."""
        if not any(place.primary for place in before):
            return 0
        hosts = self.map.hosts
        had = Counter(host for place in before for host in place.holders if host in hosts)
        has = Counter(host for place in self.places for host in place.holders)
        emptiest = min(has[host] for host in hosts)
        return max(has.total() - had.total(), sum(max(0, emptiest - had[host]) for host in hosts))

    def _most_peers(self):
        peers = defaultdict(set)
        for place in self.places:
            for follower in place.holders[1:]:
                peers[place.primary].add(follower)
                peers[follower].add(place.primary)
        return max(map(len, peers.values()), default=0)


def _is_even(counts, hosts):
    return max(counts[host] for host in hosts) - min(counts[host] for host in hosts) <= 1


def run(shape):
    """Yields each step once the grid has converged. The first host has the shadow, so it always stays."""
    meter = Meter()
    grid = LargeGrid(shape, meter, shape.hosts)

    def lose_zone():
        for node in grid.hosts:
            if node.zone == "zone-1":
                node.crash(silently=True)

    def replace_leader():
        version = grid.map.version
        grid.add_hosts(1)
        require(grid.world.run_for(PATIENCE, lambda: grid.map.version > version + 1), "no move has begun")
        grid.elections += 1
        next(node for node in grid.coordinators if node.core.leader).crash()

    with meter.timing_plans():
        yield grid.step("forming", lambda: grid.add_hosts(shape.hosts))
        grid.pretence.partition_bytes = int(shape.partition_mib * MIB)
        yield grid.step("at rest", lambda: None)
        yield grid.step("a join", lambda: grid.add_hosts(1))
        yield grid.step("a death", grid.hosts[1].crash)
        yield grid.step("a drain", lambda: (node := grid.hosts[2]).core.leave(node.now))
        yield grid.step("a zone is lost", lose_zone)
        yield grid.step("the zone is replaced", lambda: grid.add_hosts(shape.hosts - len(grid.hosts), zone=1))
        yield grid.step("a failover in mid-join", replace_leader)

        # Without `initial_hosts`, a space is placed on the first hosts that come, and nearly all of it moves.
        grid = LargeGrid(shape, meter, shape.zones)
        grid.step("a few hosts", lambda: grid.add_hosts(shape.zones))
        yield grid.step(f"from {shape.zones} hosts, empty", lambda: grid.add_hosts(shape.hosts - shape.zones))


def _ms(seconds):
    return f"{seconds * 1000:,.0f} ms"


def _largest(step, name):
    return max(step.samples[name], default=0)


COLUMNS = {
    "step": lambda step: step.name,
    "hosts": lambda step: str(step.hosts),
    "planning": lambda step: _ms(_largest(step, "plan")),
    "longest step": lambda step: _ms(_largest(step, "step")),
    "all steps": lambda step: f"{sum(step.samples['step']):.1f} s",
    "record": lambda step: f"{_largest(step, 'record') / 1000:,.0f} kB",
    "writes": lambda step: str(len(step.samples["record"])),
    "published": lambda step: f"{sum(step.samples['sent']) / 1e6:,.0f} MB",
    "copies (least)": lambda step: f"{step.copies:,} ({step.least_copies:,})",
    "virtual time": lambda step: f"{step.seconds:.1f} s",
}
COSTS = {
    "host adopts": "a host adopts a map",
    "host encodes": "it encodes that for its clients",
    "client adopts": "a client adopts it",
    "client discards": "a client discards a repeat",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation.large", description=__doc__)
    helps = {
        "partition_mib": "the size that stand-ins report for a partition",
        "stall": "hold the coordinator for this many times its CPU time; such a run is not repeatable",
    }
    for name, default in Shape._field_defaults.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "real_hosts":
            parser.add_argument(flag, action="store_true", help="the real host logic, with no entries")
        else:
            text = f"{helps.get(name, '')} (default: {default})"
            parser.add_argument(flag, type=type(default), default=default, help=text)
    shape = Shape(**vars(parser.parse_args()))
    if not (shape.zones >= 3 and shape.backups >= 1 and 3 * shape.zones <= shape.hosts <= shape.partitions):
        parser.error("it takes 3 zones, a backup, 3 hosts in each zone and a partition for each host")
    logging.disable()
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)  # As in a server.
    print(f"{shape}, Python {platform.python_version()}\n")
    print(f"| {' | '.join(COLUMNS)} |\n{'| --- ' * len(COLUMNS)}|")
    steps = []
    for step in run(shape):
        steps.append(step)
        print(f"| {' | '.join(cell(step) for cell in COLUMNS.values())} |", flush=True)
    print(f"\nThe record may have {MAX_RECORD_BYTES / 1000:,.0f} kB.")
    print(f"A host has up to {steps[0].peers} peers once the grid has formed.")
    # The last grid is left out: its first hosts hold far more than a share.
    pooled = {name: [n for step in steps[:-1] for n in step.samples[name]] for name in (*COSTS, "map")}
    if pooled["map"]:
        print(f"A map has {median(pooled['map']) / 1000:,.0f} kB on the wire. Medians, and the most:")
        for name, what in COSTS.items():
            print(f"  {what}: {median(pooled[name]) * 1000:.2f} ms, {max(pooled[name]) * 1000:.2f} ms")


if __name__ == "__main__":
    main()
