"""Real processes that are killed, frozen and replaced."""

import asyncio
import os
import signal
import threading
import time
from contextlib import contextmanager

import grpc
import pytest

import partita
from partita import OutcomeUnknownError, PartitionLostError, UnavailableError
from partita.messages import key_message
from partita.transport import CHANNEL_OPTIONS
from partita.v1 import data_pb2, data_pb2_grpc
from tests.support import FEW, SMALL, Counters, frozen, grid_over, host_named, key_on, wait_for

pytestmark = pytest.mark.both_links(long=True)

ROWS = {f"k{index}": index for index in range(1000)}


def states(grid):
    return {host["name"]: host["state"] for host in grid.status()["hosts"]}


@contextmanager
def asyncio_increment(address):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result()

    grid = run(partita.aio.connect(address))
    try:
        yield lambda key: run(grid.table("asyncio").increment(key))
    finally:
        run(grid.close())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def stub_increment(address):
    with grpc.insecure_channel(address, CHANNEL_OPTIONS) as channel:
        stub = data_pb2_grpc.DataServiceStub(channel)
        yield lambda key: stub.Increment(data_pb2.IncrementRequest(table="stub", key=key_message(key)))


@pytest.mark.both_links
def test_counters_are_exact_through_kills_freezes_joins_and_drains_with_no_error(link):
    with grid_over(link, hosts=3, coordinators=2, config=FEW) as local:
        lite = local.add_host(lite=True)
        with (
            partita.connect(local.address) as grid,
            partita.connect(lite.address, routing="gateway") as relayed,
            asyncio_increment(local.address) as by_asyncio,
            stub_increment(lite.address) as by_stub,
            Counters(grid.table("blocking").increment, 8, range(8)) as blocking,
            Counters(relayed.table("gateway").increment, 4, range(8)) as gateway,
            Counters(by_asyncio, 4, range(8)) as aio,
            Counters(by_stub, 4, range(8)) as stub,
        ):
            counters = {"blocking": blocking, "gateway": gateway, "asyncio": aio, "stub": stub}

            def settle():
                local.wait_balanced()
                for each in counters.values():
                    each.make_progress()
                for each in counters.values():
                    each.hurry()

            settle()
            host_named(local, "host-0").kill()
            settle()
            local.add_host()
            settle()
            with frozen(host_named(local, "host-1")):
                wait_for(lambda: "host-1" not in states(grid))
                blocking.make_progress()
            settle()
            leader = grid.status()["coordinator"]
            next(process for process in local.coordinators if process.name == leader).kill()
            host_named(local, "host-2").stop()
            settle()
            grid.drain("host-1")
            wait_for(lambda: states(grid)["host-1"] == "drained")
            settle()
            for each in counters.values():
                each.__exit__()
            for name, each in counters.items():
                each.check(grid.table(name))


def test_with_every_coordinator_stopped_reads_and_writes_go_on(link):
    with grid_over(link, coordinators=2, config={**SMALL, "tables": {"t": {}}}) as local:
        coordinators = local.coordinators
        coordinators[0].kill()
        coordinators[1].stop()
        with partita.connect(local.address, timeout=2) as grid:
            with Counters(grid.table("t").increment) as counters:
                time.sleep(3)  # Past every lease and timeout.
                counters.make_progress()
            counters.check(grid.table("t"))
            assert (grid.status()["coordinator"], len(grid.status()["hosts"])) == (None, 3)
            with pytest.raises(UnavailableError, match="no coordinator"):
                grid.table("new").put(1, 1)
            with pytest.raises(UnavailableError, match="no coordinator"):
                grid.create_space("new")
            before = {host["incarnation"] for host in grid.status()["hosts"]}
            local.restart(coordinators[0])
            local.wait_balanced()
            assert {host["incarnation"] for host in grid.status()["hosts"]} == before
            counters.check(grid.table("t"))


def test_a_frozen_leader_is_replaced_and_changes_nothing_when_it_wakes(link):
    with grid_over(link, coordinators=2, config=SMALL) as local, partita.connect(local.address) as grid:
        grid.table("t").put_many(ROWS)
        old = grid.status()
        with frozen(next(process for process in local.coordinators if process.name == old["coordinator"])):
            wait_for(lambda: grid.status()["term"] > old["term"])
            grid.create_space("later", partitions=3)
        local.wait_balanced()
        assert [space["name"] for space in grid.status()["spaces"]] == ["default", "later"]
        assert grid.table("t").get_many(ROWS) == ROWS


def test_hosts_replaced_one_after_another_lose_nothing_though_no_key_is_read(link):
    with grid_over(link, config=SMALL) as local:
        with partita.connect(local.address) as grid:
            grid.table("t").put_many(ROWS)
        for host in local.hosts:
            host.kill()
            local.add_host()
            local.wait_balanced()
        with partita.connect(local.address) as grid:
            assert grid.table("t").get_many(ROWS) == ROWS


def test_a_host_that_is_back_at_once_with_its_name_and_address_is_a_new_host(link):
    with grid_over(link, config=FEW) as local, partita.connect(local.address) as grid:
        grid.table("t").put_many(ROWS)
        before, host = {host["incarnation"] for host in grid.status()["hosts"]}, local.hosts[0]
        host.kill()
        local.restart(host)
        assert grid.table("t").get_many(ROWS) == ROWS
        local.wait_balanced()
        assert len({host["incarnation"] for host in grid.status()["hosts"]} - before) == 1
        assert grid.table("t").get_many(ROWS) == ROWS


def test_a_loss_is_reported_and_never_looks_like_a_missing_key(link):
    with grid_over(link, config=SMALL) as local, partita.connect(local.address) as grid:
        table = grid.table("t")
        table.put_many(ROWS)
        doomed = key_on(grid, "t", "host-0", ["host-1"])
        version = table.put(doomed, "gone")
        gone = {key for key in ROWS if "host-2" not in str(grid.locate("t", key))}
        for host in local.hosts[:2]:
            os.kill(host.pid, signal.SIGKILL)
        wait_for(lambda: len(local.hosts) == 1)
        local.wait_balanced()
        for call in (
            lambda: table.get(doomed),
            lambda: table.put(doomed, 1),
            table.count,
            lambda: list(table.scan()),
        ):
            with pytest.raises(PartitionLostError, match="lost reset"):
                call()
        with pytest.raises(PartitionLostError) as read:
            table.get_many(ROWS)
        with pytest.raises(PartitionLostError) as write:
            table.put_many(ROWS)
        kept = {key: value for key, value in ROWS.items() if key not in gone}
        assert (read.value.found, set(read.value.refused)) == (kept, gone)
        assert (write.value.applied, set(write.value.refused), write.value.unknown) == (list(kept), gone, [])
        lost = grid.status()["spaces"][0]["lost"]
        assert grid.locate("t", doomed).partition in lost
        assert (grid.reset_lost("default"), grid.reset_lost("default")) == (lost, [])
        assert (table.get(doomed), table.get_many(ROWS), list(states(grid))) == (None, kept, ["host-2"])
        assert table.put(doomed, "new") > version


def test_a_backup_that_freezes_while_its_primary_dies_brings_the_partition_back_whole(link):
    with grid_over(link, config=SMALL) as local, partita.connect(local.address) as grid:
        grid.table("t").put_many(ROWS)
        with frozen(local.hosts[1]):
            local.hosts[0].kill()
            with partita.connect(local.hosts[1].address) as watcher:
                wait_for(lambda: watcher.status()["spaces"][0]["lost"])
        local.wait_balanced()
        assert grid.status()["spaces"][0]["lost"] == []
        assert grid.table("t").get_many(ROWS) == ROWS


def test_a_frozen_host_is_named_and_holds_up_neither_an_exchange_nor_other_partitions(link):
    patient = FEW | {"timing": {"failure_timeout": 60}}
    with grid_over(link, config=patient) as local, partita.connect(local.hosts[0].address, timeout=3) as grid:
        table = grid.table("t")
        healthy, stuck = key_on(grid, "t", "host-0", ["host-1"]), key_on(grid, "t", "host-0", ["host-2"])
        table.put_many({healthy: 1, stuck: 1})
        with frozen(local.hosts[2]):
            with pytest.raises(OutcomeUnknownError) as caught:
                table.put_many({healthy: 2, stuck: 2})
            assert (caught.value.applied, caught.value.unknown) == ([healthy], [stuck])
            with pytest.raises(UnavailableError, match="its backup host-2"):
                table.put(stuck, 3)
            grid.create_table("made-meanwhile")
            assert grid.table("made-meanwhile").increment(healthy) == 1
            assert (states(grid)["host-2"], grid.status()["balanced"]) == ("silent", False)
        assert table.get(stuck) == 2


def test_an_entry_that_is_moved_and_failed_over_expires_on_time_and_never_returns(link):
    with grid_over(link, config=SMALL) as local, partita.connect(local.address) as grid:
        table, started = grid.table("t"), time.monotonic()
        table.put_many(ROWS, ttl=0.5)
        table.put_many(ROWS, ttl=600)
        table.put_many(dict.fromkeys(range(300), 1), ttl=0.5)
        written = time.monotonic()
        wait_for(lambda: table.count() == len(ROWS))
        local.add_host()
        local.wait_balanced()
        local.hosts[0].kill()
        local.wait_balanced()
        before, entries, after = time.monotonic(), list(table.scan()), time.monotonic()
        assert {entry.key for entry in entries} == set(ROWS)
        assert min(entry.ttl for entry in entries) >= 600 - (after - started)
        assert max(entry.ttl for entry in entries) <= 600 - (before - written) + 0.5
