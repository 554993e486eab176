"""Zones and nodes, by example."""

from collections import Counter

from tests.placement.grids import Grid, added, empty_grid, hosts_at, is_even, loads, plain_hosts, primaries


def test_a_small_zone_holds_a_copy_of_everything_but_only_its_share_of_primaries() -> None:
    hosts = hosts_at("a/", "b/", "b/", "b/")
    plan = empty_grid(120, hosts, 1).plan()
    assert loads(plan, hosts) == [120, 40, 40, 40]
    assert loads(primaries(plan), hosts) == [30, 30, 30, 30]


def test_copies_that_outnumber_the_zones_are_dealt_evenly() -> None:
    hosts = hosts_at(*["a/", "b/", "c/"] * 4)
    for row in empty_grid(60, hosts, 4).plan():
        assert sorted(Counter(hosts[id_ - 1].zone for id_ in row).values()) == [1, 2, 2]


def test_the_odd_copy_goes_to_the_zone_with_a_free_node() -> None:
    hosts = hosts_at("a/1", "a/1", "b/2", "b/3")
    assert loads(empty_grid(60, hosts, 2).plan(), hosts) == [30, 30, 60, 60]


def test_hosts_without_zones_are_separated_by_node() -> None:
    hosts = hosts_at("/1", "/1", "/2", "/2", "/3", "/3")
    for row in empty_grid(60, hosts, 2).plan():
        assert len({hosts[id_ - 1].node for id_ in row}) == 3


def test_a_host_without_a_zone_is_in_the_zone_of_its_node() -> None:
    hosts = hosts_at("a/1", "/1", "b/2")
    assert loads(empty_grid(60, hosts, 1).plan(), hosts) == [30, 30, 60]


def test_new_zones_move_only_the_copies_that_share_one() -> None:
    before = empty_grid(271, plain_hosts(6), 1).plan()
    hosts = hosts_at(*["a/", "b/", "c/"] * 2)
    after = Grid(before, hosts, 1).plan()
    together = [p for p, (one, other) in enumerate(before) if hosts[one - 1].zone == hosts[other - 1].zone]
    assert [partition for partition, _ in added(before, after)] == together
    assert is_even(after, hosts)
