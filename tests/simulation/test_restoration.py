"""Scripted cases of a record that is deleted under a live grid."""

from contextlib import nullcontext

import pytest

from partita.v1 import admin_pb2
from partita_server.coordinator.restoration import Restoration
from partita_server.store import Cell
from tests.simulation.cluster import Cluster
from tests.simulation.world import BeyondPromisesError, ViolationError, World


@pytest.fixture
def cluster():
    made = Cluster(World(1), 3, 1, {"spaces": {"default": {"partitions": 9}}}, in_pods=True)
    made.wait_balanced()
    return made


def start_over(cluster):
    for cell in Cell:
        cluster.store.delete(cell)
    cluster.restart_coordinator(0)


def test_leavers_wait_for_the_restored_record_and_hand_everything_over(cluster):
    start_over(cluster)
    for host in cluster.hosts[:2]:
        host.core.leave(host.now)
    assert cluster.world.run_for(30, lambda: len(cluster.hosts) == 1)
    assert [(space.lost, space.unavailable) for space in cluster.wait_balanced().spaces] == [([], 0)]


@pytest.mark.parametrize("pods_are_known", [True, False])
def test_a_newcomer_gets_no_grid_of_its_own_while_the_old_hosts_are_silent(cluster, pods_are_known):
    grid_id, old = cluster.map.grid_id, cluster.hosts
    cluster.kubernetes.tells = pods_are_known
    start_over(cluster)
    for host in old:
        host.pause()
    newcomer = cluster.add_host()
    cluster.world.run_for(20)
    assert newcomer.state is None
    for host in old:
        host.wake()
    assert cluster.wait_balanced().grid_id == grid_id


@pytest.mark.parametrize("has_bug", [False, True], ids=["as built", "planted bug"])
def test_the_record_is_not_restored_from_a_lagging_host_that_answers_first(cluster, monkeypatch, has_bug):
    if has_bug:
        monkeypatch.setattr(Restoration, "_awaits", staticmethod(lambda host, reports, pods: False))
    world, (lagging, *others) = cluster.world, cluster.hosts
    cut = world.split([node.name for node in (*others, *cluster.coordinators)], [lagging.name])
    cluster.admin(admin_pb2.CreateTableRequest(name="newest"))
    assert world.run_for(2, lambda: all("newest" in host.state.record.map.tables for host in others))
    start_over(cluster)
    for host in others:
        host.pause()
    for end in [end for end in world.ends if end.direction in cut]:
        end.in_flight.clear()
        end.sever(0)
    world.heal(cut)
    with pytest.raises(ViolationError, match="a live host has a newer") if has_bug else nullcontext():
        world.run_for(10)
        for host in others:
            host.wake()
        assert [table.name for table in cluster.wait_balanced().tables] == ["newest"]


def test_hosts_whose_pods_are_terminating_do_not_bring_their_grid_into_a_new_install(cluster):
    cluster.kubernetes.terminating.update(cluster.hosts)
    start_over(cluster)
    cluster.add_host()
    with pytest.raises(BeyondPromisesError, match="every host gone"):  # Which is how a new grid shows.
        cluster.world.run_for(20)
