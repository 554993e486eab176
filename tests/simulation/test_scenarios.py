"""Hard cases as short scripts, with default settings, at moments that real processes can't be made to hit."""

import gc
import sys

import pytest

from partita import OutcomeUnknownError, PartitaError, PartitionLostError, UnavailableError
from partita.core import bare, jobs, plans
from partita.keys import encode_key
from partita.v1 import admin_pb2
from partita_server.host import ledger
from tests.simulation.cluster import Cluster
from tests.simulation.script import ROWS, Script
from tests.simulation.workload import CODEC
from tests.simulation.world import World


def test_a_put_if_absent_whose_reply_is_lost_with_its_primary_learns_that_it_won():
    grid = Script()
    grid.cut(grid.primary, [grid.client])
    result = grid.start(jobs.PUT_IF_ABSENT, b"j1")
    grid.world.run_for(0.1)
    assert not result
    grid.primary.crash()
    assert grid.finish(result) == grid.call(jobs.GET_ENTRY)[1] > 0
    assert sum(host.core.member.writes.repeats for host in grid.hosts) == 1


def test_a_timed_out_attempt_followed_by_a_refusal_is_unknown():
    grid = Script()
    grid.cut(grid.primary, [grid.client])
    result = grid.start(jobs.INCREMENT, argument=1)
    grid.world.run_for(0.1)
    for host in (grid.primary, grid.backup):
        host.crash()
    error = grid.finish(result)
    assert isinstance(error, OutcomeUnknownError) and "is lost" in str(error)
    assert isinstance(grid.call(jobs.INCREMENT, argument=1), PartitionLostError)


def test_a_timeout_names_an_earlier_refusal_if_the_last_attempt_gets_no_answer():
    grid = Script(timing={"failure_timeout": 60})
    grid.client.timeout = 3
    grid.backup.pause()
    grid.world.run_for(2)
    result = grid.start(jobs.GET)
    grid.world.run_for(1.5)
    grid.primary.pause()
    assert "did not answer; before that, the primary has not heard" in str(grid.finish(result))


def test_a_retry_that_crosses_a_reset_is_not_run_again():
    grid = Script()
    grid.client.timeout = 60
    grid.cut(grid.primary, [grid.client])
    result = grid.start(jobs.INCREMENT, argument=1)
    grid.world.run_for(0.1)
    grid.client.pause()
    for host in (grid.primary, grid.backup):
        host.crash()
    grid.wait_balanced()
    grid.admin(admin_pb2.ResetLostRequest())
    grid.wait_balanced()
    grid.client.wake()
    assert isinstance(grid.finish(result), OutcomeUnknownError)
    assert grid.call(jobs.GET) == b""


@pytest.mark.parametrize(
    "direction", ["primary to backup", "backup to primary", "primary to all", "all to primary"]
)
def test_writes_resume_after_one_direction_is_cut(direction):
    grid = Script()
    primary, backup, others = grid.primary, grid.backup, [*grid.hosts, *grid.coordinators]
    cuts = {
        "primary to backup": [(primary, [backup])],
        "backup to primary": [(backup, [primary])],
        "primary to all": [(primary, others)],
        "all to primary": [(other, [primary]) for other in others],
    }
    for source, targets in cuts[direction]:
        grid.cut(source, targets)
    started = grid.world.time
    assert [grid.call(jobs.INCREMENT, argument=1) for _ in range(3)] == [1, 2, 3]
    assert grid.world.time - started < 6
    grid.world.run_for(3)
    assert len(grid.place.in_sync) == 2


def test_a_primary_cut_off_from_the_grid_stops_answering_before_its_successor_starts():
    grid = Script(timing={"lease": 5, "failure_timeout": 1})
    old = grid.primary
    loyal = grid.add_client(timeout=1, gateway_only=True, seeds=[old.address])
    grid.call(jobs.PUT, b"j1", client=loyal)
    grid.cut(old, [*grid.hosts, *grid.coordinators, grid.client], both_ways=True)
    assert grid.world.run_for(5, lambda: grid.primary is not old)
    assert grid.call(jobs.GET, client=loyal) == b"j1"
    assert grid.call(jobs.PUT, b"j2") > 0
    assert isinstance(grid.call(jobs.GET, client=loyal), UnavailableError)


def test_a_frozen_primary_with_its_connection_open_is_left_for_its_successor():
    grid = Script()
    grid.primary.pause()
    started = grid.world.time
    assert grid.call(jobs.INCREMENT, argument=1) == 1
    assert grid.world.time - started < 4


def test_hosts_that_start_before_any_coordinator_wait_and_form_one_grid():
    grid = Cluster(World(1), hosts=4, coordinators=3)
    for coordinator in grid.coordinators:
        coordinator.pause()
    grid.world.run_for(20)
    assert [host.state for host in grid.hosts] == [None] * 4
    for coordinator in grid.coordinators:
        coordinator.wake()
    status = grid.wait_balanced()
    assert {host.state.record.map.grid_id for host in grid.hosts} == {status.grid_id}
    assert status.term == 1


def test_a_client_resolves_its_seed_again_when_every_address_has_changed():
    grid = Script()
    grid.world.listeners["seed:1"] = grid.hosts[0]
    client = grid.add_client(seeds=["seed:1"])
    assert grid.call(jobs.INCREMENT, argument=1, client=client) == 1
    client.pause()
    for host in grid.hosts:
        grid.world.listeners["seed:1"] = grid.add_host()
        host.crash()
        grid.wait_balanced()
    for end in [end for end in grid.world.ends if end.owner is client]:
        end.sever(0)
    client.wake()
    assert grid.call(jobs.INCREMENT, argument=1, client=client) == 2


PHASES = {
    "copy begun": lambda grid, source, target: grid.place.learner,
    "copying": lambda grid, source, target: target.state and target.state.heap.used > 10_000,
    "caught up": lambda grid, source, target: any(grid.primary.core.member.moves.caught_up()),
    "handed over": lambda grid, source, target: grid.primary is not source,
    "old copy dropped": lambda grid, source, target: source.state.host_id not in grid.place.holders,
}


@pytest.mark.parametrize("victim", ["leaver", "primary", "target", "coordinator"])
@pytest.mark.parametrize("phase", PHASES)
def test_a_death_in_any_phase_of_a_move_loses_nothing(monkeypatch, phase, victim):
    monkeypatch.setattr("partita_server.host.moves.CHUNK_ENTRIES", 40)
    grid = Script(coordinators=2, limits={"rebalance_rate": 5000})
    source, target = grid.primary, next(h for h in grid.hosts if h.state.host_id not in grid.place.in_sync)
    grid.admin(admin_pb2.DrainRequest(host=source.name))
    for _ in range(20_000):
        grid.world.run_for(0.0005)
        if PHASES[phase](grid, source, target):
            break
    else:
        raise AssertionError("the phase was not reached")
    counted = grid.start(jobs.INCREMENT, argument=1)
    {"leaver": source, "primary": grid.primary, "target": target, "coordinator": grid.leader}[victim].crash()
    assert grid.finish(counted) == 1
    grid.assert_whole()


def test_a_map_that_reached_one_host_before_the_coordinator_died_stops_nothing():
    grid = Script(partitions=6, backups=0)
    for host in grid.hosts[1:]:
        grid.cut(grid.leader, [host])
    version = grid.map.version
    grid.admin(admin_pb2.CreateTableRequest(name="other"))
    assert grid.world.run_for(5, lambda: grid.client.router.dialer.map.version > version)
    grid.leader.crash()
    assert grid.bulk(bare.get_many(grid.client.context, "t", CODEC, ROWS)) == ROWS


def test_a_move_pauses_no_partition_but_for_its_hand_over():
    grid = Script(partitions=12, limits={"rebalance_rate": 1000})
    grid.add_host()
    longest = 0
    while len(grid.map.hosts) < 4 or not grid.status().balanced:
        started = grid.world.time
        assert grid.bulk(plans.put_many("t", CODEC, ROWS, 0)) is None
        longest = max(longest, grid.world.time - started)
    assert longest < 0.11  # The script looks ten times a second.


def test_a_host_that_is_full_of_its_own_cache_evicts_for_another_primarys_writes():
    spaces = {"default": {"partitions": 2}, "solo": {"partitions": 1, "backups": 0}}
    tables = {"t": {}, "cache": {"space": "solo", "eviction": "lru"}}
    grid = Script(hosts=2, limits={"memory": 300_000}, spaces=spaces, tables=tables)
    for start in range(0, 2000, 100):
        assert (
            grid.bulk(plans.put_many("cache", CODEC, dict.fromkeys(range(start, start + 100), bytes(100)), 0))
            is None
        )
    for key in range(1000, 1010):
        assert grid.bulk(plans.put_many("t", CODEC, {key: bytes(10_000)}, 0)) is None
    grid.assert_whole()


@pytest.mark.timeout(900)
@pytest.mark.long
def test_memory_stays_flat_over_short_lived_clients(monkeypatch, request):
    clients = request.config.getoption("--short-lived-clients")
    if clients < 2 * ledger.MAX_CLIENTS:
        monkeypatch.setattr(ledger, "MAX_CLIENTS", clients // 10)
    grid, blocks, done = Script(), [], []
    seeds = [host.address for host in grid.hosts]

    def visit():
        client = grid.add_client(seeds=seeds)
        grid.clients.pop()
        client.one(
            jobs.INCREMENT,
            "t",
            encode_key(0),
            lambda total: (done.append(isinstance(total, PartitaError)), client.close()),
            None,
            1,
        )

    for _ in range(10):
        for _ in range(clients // 1000):
            for _ in range(100):
                visit()
            assert grid.world.run_for(10, lambda: len(done) == 100)
            assert not any(done)
            done.clear()
        grid.world.run_for(1)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    print(f"allocated blocks after each tenth of {clients:,} clients: {blocks}")
    assert grid.call(jobs.GET) == b"j%d" % clients
    # One object kept for each client would be five times this.
    assert min(blocks[-3:]) - max(blocks[2:5]) < clients // 10
    for host in grid.hosts:
        assert len(host.state.ledger.clients) <= ledger.MAX_CLIENTS
        assert len(host.core.member.streams.open) <= 1


def finish_admin(grid, request):
    results = []
    assert grid.admin(request, results.append)
    return grid.finish(results)


@pytest.mark.parametrize("seconds", [1.0, 2.0, 20.0])
def test_a_drop_does_not_return_while_a_lagging_primary_could_serve_the_table(seconds):
    grid = Script()
    lagging = grid.primary
    loyal = grid.add_client(gateway_only=True, seeds=[lagging.address], timeout=0.2)
    grid.call(jobs.PUT, b"j1", client=loyal)
    grid.world.after(
        seconds, None, grid.world.heal, grid.cut(lagging, [*grid.hosts, grid.leader], both_ways=True)
    )
    grid.world.run_for(0.8)
    assert isinstance(finish_admin(grid, admin_pb2.DropTableRequest(name="t")), admin_pb2.DropTableResponse)
    assert grid.call(jobs.GET, client=loyal) != b"j1"


def test_count_and_clear_are_exact_when_their_replies_are_lost_with_a_primary():
    grid = Script(hosts=4, partitions=8)
    for plan in (plans.count, plans.clear):
        doomed, results = grid.primary, []
        grid.cut(doomed, [grid.client])
        grid.client.run(plan("t"), results.append)
        grid.world.run_for(0.1)
        doomed.crash()
        assert grid.finish(results) == len(ROWS)
        grid.wait_balanced()
        grid.bulk(bare.get_many(grid.client.context, "t", CODEC, ROWS))
    assert grid.bulk(plans.count("t")) == 0


def test_the_timers_of_evicted_and_deleted_entries_are_freed():
    caches = {f"cache-{number}": {"eviction": "lru", "ttl": "1d"} for number in range(8)}
    grid = Script(hosts=2, partitions=4, limits={"memory": 400_000}, tables={"t": {}, **caches})
    before, held = grid.primary.state.heap.used, []
    for name in caches:
        for start in range(0, 1500, 100):
            assert (
                grid.bulk(plans.put_many(name, CODEC, dict.fromkeys(range(start, start + 100), 1), 0)) is None
            )
        held.append(grid.bulk(plans.count(name)))
    assert min(held) > 0.6 * max(held)
    for name in caches:
        grid.bulk(bare.delete_many(grid.client.context, name, range(1500)))
    assert grid.primary.state.heap.used == before


def test_a_longer_election_timeout_causes_no_election():
    grid = Script(coordinators=2)
    finish_admin(grid, admin_pb2.ApplyRequest(config_json='{"timing": {"election_timeout": 60}}'))
    grid.world.run_for(30)
    assert grid.store.record.term == 1


def test_a_retry_that_crosses_the_drop_of_its_space_is_not_run_again():
    grid = Script(spaces={"other": {"partitions": 1}}, tables={"t": {"space": "other"}})
    cut = grid.cut(grid.primary, [grid.client])
    result = grid.start(jobs.INCREMENT, argument=1)
    grid.world.run_for(0.1)
    finish_admin(grid, admin_pb2.DropSpaceRequest(name="other"))
    assert isinstance(grid.finish(result), OutcomeUnknownError)
    grid.world.heal(cut)
    assert grid.call(jobs.GET) == b""
