"""What holds of every plan, whatever the current map."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partita_server.coordinator.placement import Candidate, balanced
from tests.placement.grids import Grid, added, empty_grid, examples, grids, hosts_at, is_even, plain_hosts

dice = st.randoms(use_true_random=True)


@examples(200)
@given(grids())
def test_every_partition_gets_its_copies_on_distinct_listed_hosts(grid: Grid) -> None:
    plan = grid.plan()
    assert len(plan) == len(grid.current)
    for row in plan:
        assert len(row) == len(set(row) & {host.id for host in grid.hosts}) == grid.copies


@examples(100)
@given(grids(), dice)
def test_the_order_of_hosts_makes_no_difference(grid: Grid, dice: Random) -> None:
    hosts = [host._replace(name=dice.choice(["twin", host.name])) for host in grid.hosts]
    assert grid._replace(hosts=hosts).plan() == grid._replace(hosts=dice.sample(hosts, len(hosts))).plan()


@examples(300)
@given(grids())
def test_a_plan_is_left_as_it_is(grid: Grid) -> None:
    settled = grid.settled()
    assert settled.plan() == settled.current


@examples(300)
@given(grids(), dice)
def test_planning_again_half_way_adds_no_copying_and_wastes_none(grid: Grid, dice: Random) -> None:
    plan = grid.plan()
    half_way = [
        dice.choice([old, new, [*old, *(id_ for id_ in new if id_ not in old and dice.random() < 0.7)]])
        for old, new in zip(grid.current, plan)
    ]
    second = grid._replace(current=half_way).plan()
    assert len(added(half_way, second)) == len(added(half_way, plan))
    assert all(id_ in second[partition] for partition, id_ in added(grid.current, half_way))


@examples(200)
@given(grids(max_hosts=30, max_partitions=100, labelled=False))
def test_copies_and_primaries_are_within_one_of_equal(grid: Grid) -> None:
    assert is_even(grid.plan(), grid.hosts)


@examples(150)
@given(grids(labelled=False), st.integers(1, 4), st.integers(1, 3), st.integers(1, 3))
def test_equal_zones_and_nodes_cost_no_evenness(grid: Grid, zones: int, nodes: int, per_node: int) -> None:
    hosts = hosts_at(
        *[f"z{zone}/n{zone}.{node}" for zone in range(zones) for node in range(nodes)] * per_node
    )
    assert is_even(grid._replace(hosts=hosts).plan(), hosts)


@examples(200)
@given(grids(max_partitions=100, labelled=False))
def test_a_join_copies_only_to_the_joiner(grid: Grid) -> None:
    joined = grid.settled()._replace(hosts=plain_hosts(len(grid.hosts) + 1))
    assert {id_ for _, id_ in added(joined.current, joined.plan())} <= {joined.hosts[-1].id}


def test_without_hosts_nothing_is_placed() -> None:
    assert balanced("default", [(1, 2), ()], [], 1) == [(), ()]


def test_a_host_named_twice_in_a_partition_holds_one_copy() -> None:
    assert balanced("default", [(2, 2)], plain_hosts(2), 1) == [(2, 1)]


def test_two_hosts_with_one_id_are_refused() -> None:
    with pytest.raises(ValueError, match="same id"):
        balanced("default", [()], [Candidate(1, "a"), Candidate(1, "b")], 1)


def test_a_negative_backup_count_is_refused() -> None:
    with pytest.raises(ValueError, match="negative"):
        balanced("default", [()], plain_hosts(2), -1)


def test_a_first_placement_follows_names_not_ids() -> None:
    grid = empty_grid(271, plain_hosts(5), 1)
    renumbered = grid._replace(hosts=[host._replace(id=100 - host.id) for host in grid.hosts])
    assert renumbered.plan() == [tuple(100 - id_ for id_ in row) for row in grid.plan()]


def test_spaces_of_one_partition_land_on_different_hosts() -> None:
    chosen = {balanced(f"space-{number}", [()], plain_hosts(5), 0)[0] for number in range(50)}
    assert len(chosen) == 5
