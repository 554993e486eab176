"""How moves share a grid with its callers, on the virtual clock."""

import pytest

from partita.core import jobs
from partita.keys import encode_key
from partita_server.coordinator import leader
from partita_server.host import moves
from tests.simulation.script import Script


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(moves, "CHUNK_ENTRIES", moves.PARTITION_ENTRIES + 1)


def seconds_of_copying(cause, has_callers):
    def call(_=None):
        if has_callers and not took:
            grid.client.one(jobs.GET, "t", encode_key(draw(200)), call)

    def is_copying():
        return any(place.learner for place in grid.map.space_of("t").partitions)

    grid, took = Script(hosts=3 if cause == "drain" else 2, partitions=3, backups=1 + (cause == "repair")), []
    draw, grid.world.latency = grid.world.random.randrange, 0.005
    for _ in range(8):
        call()
    if cause == "drain":
        grid.backup.core.leave(grid.backup.now)
    else:
        grid.add_host()
    assert grid.world.run_for(10, is_copying)
    began = grid.world.time
    assert grid.world.run_for(60, lambda: not is_copying())
    took.append(grid.world.time - began)
    grid.assert_whole()
    return took[0]


@pytest.mark.parametrize(
    ("cause", "least", "most"), [("join", 3, 8), ("drain", 1.4, 3), ("repair", 0.7, 1.4)]
)
def test_a_copy_makes_way_for_callers_unless_it_is_missing(cause, least, most):
    assert least < seconds_of_copying(cause, True) / seconds_of_copying(cause, False) < most


def test_the_steps_of_many_moves_share_their_maps(monkeypatch):
    def maps_of_a_join():
        grid = Script(hosts=2, partitions=30, limits={"rebalance_rate": 1000})
        before = grid.map.version
        grid.add_host()
        grid.assert_whole()
        return grid.map.version - before

    gathered = maps_of_a_join()
    monkeypatch.setattr(leader, "GATHER_SECONDS", 0)
    assert gathered < 0.7 * maps_of_a_join()
