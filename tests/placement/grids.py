"""Grids to plan for, and measures of a plan. Nothing here shares logic with the planner."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from partita_server.coordinator.placement import Candidate, balanced

Map = Sequence[Sequence[int]]


def examples(count: int) -> settings:
    return settings(
        max_examples=count, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
    )


class Grid(NamedTuple):
    current: Map
    hosts: list[Candidate]
    backups: int

    @property
    def copies(self) -> int:
        return min(1 + self.backups, len(self.hosts))

    def plan(self) -> list[tuple[int, ...]]:
        return balanced("default", self.current, self.hosts, self.backups)

    def settled(self) -> "Grid":
        return self._replace(current=self.plan())


def plain_hosts(count: int) -> list[Candidate]:
    return [Candidate(id_, f"host-{id_}") for id_ in range(1, count + 1)]


def hosts_at(*places: str) -> list[Candidate]:
    """Make a host for each "zone/node". Either part may be empty."""
    return [
        Candidate(id_, f"host-{id_}", *(part or None for part in place.split("/")))
        for id_, place in enumerate(places, 1)
    ]


def empty_grid(partitions: int, hosts: list[Candidate], backups: int) -> Grid:
    return Grid([()] * partitions, hosts, backups)


@st.composite
def grids(draw: st.DrawFn, max_hosts: int = 12, max_partitions: int = 40, labelled: bool = True) -> Grid:
    """Any current map at all: lopsided, with too few or too many copies, naming hosts that are gone."""
    count = draw(st.integers(1, max_hosts))
    hosts = plain_hosts(count)
    if labelled:
        places = ["a/a1", "a/a2", "a/a3", "a/", "b/b1", "b/b2", "b/", "c/c1", "/x1", "/x2", "/"]
        hosts = hosts_at(*draw(st.lists(st.sampled_from(places), min_size=count, max_size=count)))
    backups = draw(st.integers(0, min(6, count)))
    dice = draw(st.randoms(use_true_random=True))
    holders = range(1, draw(st.integers(1, count + 2)) + 1)
    current = [
        dice.sample(holders, dice.randint(0, min(backups + 3, len(holders))))
        for _ in range(draw(st.integers(1, max_partitions)))
    ]
    return Grid(current, hosts, backups)


def loads(plan: Map, hosts: Sequence[Candidate]) -> list[int]:
    counts = Counter(id_ for row in plan for id_ in row)
    return [counts[host.id] for host in hosts]


def primaries(plan: Map) -> Map:
    return [row[:1] for row in plan]


def is_even(plan: Map, hosts: Sequence[Candidate]) -> bool:
    return all(
        max(counts) - min(counts) <= 1 for counts in (loads(plan, hosts), loads(primaries(plan), hosts))
    )


def added(before: Map, after: Map) -> list[tuple[int, int]]:
    """Return (partition, host) for each copy that only `after` has."""
    return [(p, id_) for p, (old, new) in enumerate(zip(before, after)) for id_ in new if id_ not in old]


def changed_primaries(before: Map, after: Map) -> int:
    return len(added(primaries(before), primaries(after)))


def squares(counts: Iterable[int]) -> int:
    """For a given total, this is the smaller the more even the counts are."""
    return sum(count * count for count in counts)


def crowding(holders: Sequence[Candidate]) -> tuple[int, int]:
    """How unevenly one partition's copies lie over zones, and then over nodes."""
    zones = Counter(host.zone or host.node or host.id for host in holders)
    nodes = Counter(host.node or host.id for host in holders)
    return squares(zones.values()), squares(nodes.values())


def backup_counts(plan: Map, primary: int, others: Sequence[Candidate]) -> list[int]:
    return loads([row[1:] for row in plan if row[0] == primary], others)
