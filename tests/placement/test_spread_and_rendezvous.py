"""The backups of per-host spaces, async backups, and plain rendezvous hashing."""

from collections import Counter

import mmh3
import pytest
from hypothesis import given
from hypothesis import strategies as st

from partita.gridmap import Partition, Space
from partita_server.coordinator.goals import _at_home
from partita_server.coordinator.placement import rendezvous, spread
from partita_server.coordinator.placement.spread import MOST_PASSES
from tests.placement.grids import examples, grids, plain_hosts

WEB = Space(1, "web", 1, (), placement="per_host", home_partitions=5)


def settled(places, hosts):
    rows = _at_home(WEB, places, hosts)
    return [place._replace(primary=row[0], backups=row[1:]) for place, row in zip(places, rows)]


def joined(count, one_by_one):
    hosts, places = plain_hosts(count), []
    for host in hosts:
        places += [Partition(serial=len(places) + n + 1, home=host.id) for n in range(5)]
        if one_by_one or host is hosts[-1]:
            places = settled(places, hosts[: host.id])
    return places


@pytest.mark.parametrize("one_by_one", [False, True])
def test_three_hosts_each_hold_five_backups_from_both_others(one_by_one):
    places = joined(3, one_by_one)
    assert [place.primary for place in places] == [1] * 5 + [2] * 5 + [3] * 5
    for host in (1, 2, 3):
        assert sorted(Counter(p.primary for p in places if p.backups == (host,)).values()) == [2, 3]


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("count", [6, 7, 12])
def test_with_five_other_hosts_a_dead_hosts_five_partitions_go_to_five_different_ones(count, one_by_one):
    places = joined(count, one_by_one)
    for dead in range(1, count + 1):
        after = settled(places, [host for host in plain_hosts(count) if host.id != dead])
        assert len({new.primary for old, new in zip(places, after) if old.primary == dead}) == 5
        for old, new in zip(places, after):
            assert new.primary == (old.backups[0] if old.primary == dead else old.primary)
            assert len(set(new.in_sync) - {dead}) == 2


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize("count", range(2, 13))
def test_each_host_holds_about_as_many_backups_as_it_has_primaries(count, one_by_one):
    loads = Counter(place.backups[0] for place in joined(count, one_by_one))
    assert len(loads) == count and set(loads.values()) <= {4, 5, 6}


def firsts(grid):
    """Any first hosts at all, and none for some."""
    return [() if n % 7 == 6 else (grid.hosts[n * n % len(grid.hosts)].id,) for n in range(len(grid.current))]


@examples(100)
@given(grids())
def test_spread_adds_distinct_hosts_in_as_many_zones_as_it_can_and_then_changes_nothing(grid):
    fixed, zones = firsts(grid), {host.id: host.zone or host.id for host in grid.hosts}
    rows = spread(fixed, grid.current, grid.hosts, grid.backups)
    for first, row in zip(fixed, rows):
        assert len(first + row) == len(set(first + row) & zones.keys()) == (grid.copies if first else 0)
        assert len({zones[host] for host in first + row}) == min(len(first + row), len(set(zones.values())))
    assert list(map(set, spread(fixed, rows, grid.hosts[::-1], grid.backups))) == list(map(set, rows))


@examples(50)
@given(st.permutations(plain_hosts(8)), st.integers(1, 4))
def test_rendezvous_goes_by_names_alone_and_a_leaver_changes_only_its_own_partitions(hosts, copies):
    rows, (leaver, *rest) = rendezvous(40, hosts, copies), hosts
    renumbered = [host._replace(id=host.id + 100, zone="z") for host in plain_hosts(8)]
    assert [tuple(host - 100 for host in row) for row in rendezvous(40, renumbered, copies)] == rows
    for old, new in zip(rows, rendezvous(40, rest, copies)):
        kept = tuple(host for host in old if host != leaver.id)
        assert len(set(new)) == copies and new[: len(kept)] == kept


def naive_spread(fixed, current, hosts, count):
    """Prices every host for every choice."""
    hosts = sorted(hosts, key=lambda host: host.name)
    ids = [host.id for host in hosts]
    rows = [
        [host for host in now if host in ids and host not in first][:count] if first else []
        for first, now in zip(fixed, current)
    ]

    def add(first, row, present):
        holders = [host for host in hosts if host.id in (*first, *row)]

        def cost(host):
            return (
                sum(other.zone == host.zone for other in holders if other.zone),
                sum(other.node == host.node for other in holders if other.node),
                sum(host.id in other for start, other in zip(fixed, rows) if start[:1] == first[:1]),
                sum(host.id in other for other in rows),
                host.id != present,
                (ids.index(host.id) - ids.index(first[0])) % len(ids),
            )

        row.append(min((host for host in hosts if host not in holders), key=cost).id)
        return row[-1] != present

    for first, row in zip(fixed, rows):
        while first and len(row) < min(count, len(ids) - len(first)):
            add(first, row, None)
    for _ in range(MOST_PASSES):
        if not sum(add(first, row, row.pop(0)) for first, row in zip(fixed, rows) for _ in range(len(row))):
            break
    return list(map(tuple, rows))


@examples(60)
@given(grids(max_partitions=20))
def test_spread_chooses_as_a_look_at_every_host_would(grid):
    given = firsts(grid), grid.current, grid.hosts, grid.backups
    assert spread(*given) == naive_spread(*given)


def test_rendezvous_ranks_hosts_by_the_hash_of_number_and_name():
    """A change to this would move nearly every partition in an upgrade."""
    hosts = [host._replace(name=f"hôte-{host.id}") for host in plain_hosts(30)]
    for number, row in enumerate(rendezvous(50, hosts, 3)):
        ranked = sorted(hosts, key=lambda host: -mmh3.hash(f"{number}/{host.name}", signed=False))
        assert row == tuple(host.id for host in ranked[:3])
