"""One host dies with the only in-sync copies of some partitions, in a space for each loss policy."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest

import partita
from partita import PartitionLostError, ReadOnlyError
from partita.v1 import map_pb2, map_pb2_grpc
from partita_server import LocalGrid
from tests.policies.grids import config_with, events_until, places, space_status
from tests.policies.stubs import CLIENTS, channel_to, table_through
from tests.support import QUICK, metric, wait_for

# Reading a lost partition, writing to one, writing to another, and being listed. None is no error.
TABLE = {
    "read_only_safe": (PartitionLostError, PartitionLostError, ReadOnlyError, True),
    "read_only_all": (None, ReadOnlyError, ReadOnlyError, True),
    "read_write_safe": (PartitionLostError, PartitionLostError, None, True),
    "read_write_all": (None, None, None, True),
    "ignore": (None, None, None, False),
}
SPACES = {policy: {"backups": 0, "loss_policy": policy} for policy in TABLE}
SPACES |= {name: {"backups": 0, "async_backups": 1} for name in ("adopted", "discarded")}
SPACES["adopted_unasked"] = {"backups": 0, "async_backups": 1, "loss_policy": "ignore"}
VALUES = {key: {"n": key} for key in range(40)}


@pytest.fixture(scope="module")
def bereft():
    """Each test changes only a space of its own."""
    with (
        LocalGrid(hosts=3, config=config_with(SPACES, **QUICK)) as local,
        partita.connect(local.address) as grid,
        channel_to(local.hosts[0]) as channel,
        closing(asyncio.new_event_loop()) as loop,
    ):
        host, _, victim = local.hosts
        gone, lost, watches = {}, {}, {}
        numbers = {key: grid.locate("ignore", key).partition for key in VALUES}
        for name in SPACES:
            grid.table(name).put_many(VALUES)
            lost[name] = [
                number for number, place in enumerate(places(host, name)) if place[0] == victim.name
            ]
            gone[name] = [key for key in VALUES if numbers[key] in lost[name]]
            watches[name] = grid.table(name).watch()
        wait_for(lambda: sum(h["backup_entries"] for h in grid.status()["hosts"]) == 3 * len(VALUES))
        events, other = grid.events(), loop.run_until_complete(partita.aio.connect(host.address))
        awaited = loop.run_until_complete(other.events().__aenter__())
        stream = map_pb2_grpc.MapServiceStub(channel).WatchEvents(map_pb2.WatchEventsRequest(), timeout=170)
        assert not next(stream).events
        victim.kill()
        wait_for(lambda: metric(local.coordinators[0], "partita_partition_losses_total") >= 2 * len(SPACES))
        local.wait_balanced()
        followers = {
            "blocking": events,
            "asyncio": SimpleNamespace(
                poll=lambda timeout: loop.run_until_complete(asyncio.wait_for(anext(awaited), timeout))
            ),
            "stub": SimpleNamespace(poll=lambda _, flat=(e for r in stream for e in r.events): next(flat)),
        }
        yield SimpleNamespace(
            local=local, grid=grid, host=host, gone=gone, lost=lost, watches=watches, followers=followers
        )
        loop.run_until_complete(other.close())


def outcome(call, *arguments):
    """The result, or the class of the refusal."""
    try:
        return call(*arguments)
    except partita.RefusedError as error:
        return type(error)


def await_gaps(watch, partitions):
    events_until(watch, lambda seen: sorted(e.partition for e in seen if e.kind == "gap") == partitions)


@pytest.mark.parametrize("policy", TABLE)
def test_each_policy_allows_what_its_row_says_until_the_reset(bereft, policy):
    read_lost, write_lost, write_other, is_listed = TABLE[policy]
    grid, gone, lost = bereft.grid, bereft.gone[policy], bereft.lost[policy]
    kept, own = [key for key in VALUES if key not in gone], grid.table(policy)
    assert len(lost) == 2
    assert space_status(grid, policy)["lost"] == lost * is_listed

    watch = bereft.watches[policy]
    if read_lost:
        with pytest.raises(PartitionLostError):
            watch.poll(10)
    else:
        await_gaps(watch, lost)

    with table_through("stub", bereft.host, policy) as table:
        assert table.get_each([gone[0], kept[0]]) == [read_lost, VALUES[kept[0]]]
    for client in CLIENTS:
        with table_through(client, bereft.host, policy) as table:
            assert outcome(table.get, gone[0]) == read_lost
            assert table.get(kept[0]) == VALUES[kept[0]]
            assert outcome(lambda: len(list(table.scan()))) == (read_lost or len(kept))
            assert outcome(table.count, "n >= 0") == (read_lost or len(kept))
            assert outcome(lambda: table.put(kept[0], VALUES[kept[0]]) and None) == write_other
            assert outcome(lambda: table.put(gone[1], "new") and None) == write_lost
            assert outcome(own.delete, gone[1]) == (write_lost or True)
    counting = f'SELECT count(*) FROM "{policy}"'
    assert outcome(lambda: list(grid.sql(counting))) == (read_lost or [(len(kept),)])
    routed = f"{counting} WHERE _affinity = ?"
    assert list(grid.sql(routed, kept[0])) == [(1,)]
    assert outcome(lambda: list(grid.sql(routed, gone[0]))) == (read_lost or [(0,)])
    assert outcome(own.count) == (read_lost or len(kept))
    assert outcome(lambda: own.take({"_affinity": kept[0], "n": -1})) == write_other

    if not write_lost:
        own.put(gone[2], "since")
    assert grid.reset_lost(policy) == lost * is_listed
    assert space_status(grid, policy)["lost"] == []
    assert own.get_many(gone) == ({} if write_lost else {gone[2]: "since"})
    if write_lost:
        await_gaps(watch, lost)
    own.put_many({gone[0]: "after", kept[0]: "after"})
    events_until(watch, lambda seen: sum(event.value == "after" for event in seen) == 2)


def test_every_loss_is_logged_and_counted(bereft):
    coordinator = bereft.local.coordinators[0]
    assert metric(coordinator, "partita_partition_losses_total") == 2 * len(SPACES)
    log = coordinator.log_path.read_text()
    for name in SPACES:
        assert f"2 partitions of {name!r}: lost, as every in-sync copy is down" in log


@pytest.mark.parametrize("client", CLIENTS)
def test_clients_hear_of_the_death_the_failovers_and_every_loss(bereft, client):
    expected = {("lost", name, number) for name in SPACES for number in bereft.lost[name]}
    expected |= {("reset", "ignore", number) for number in bereft.lost["ignore"]}
    seen = events_until(
        bereft.followers[client], lambda seen: expected <= {(e.kind, e.space, e.partition) for e in seen}
    )
    assert (seen[0].kind, seen[0].host) == ("left", "host-2")
    failovers = [event for event in seen if event.kind == "failover"]
    assert [event.space for event in failovers] == ["default"] * 2
    assert {event.host for event in failovers} <= {"host-0", "host-1"}
    assert (versions := [event.map_version for event in seen]) == sorted(versions)


@pytest.mark.parametrize(("name", "empty"), [("adopted", False), ("discarded", True)])
def test_a_partition_with_only_an_async_copy_is_lost_and_a_reset_can_adopt_that(bereft, name, empty):
    grid, table, gone = bereft.grid, bereft.grid.table(name), bereft.gone[name]
    assert outcome(table.get, gone[0]) is PartitionLostError
    assert grid.reset_lost(name, empty=empty) == bereft.lost[name]
    assert table.get_many(VALUES) == {key: VALUES[key] for key in VALUES if not (empty and key in gone)}
    await_gaps(bereft.watches[name], bereft.lost[name])
    table.put(gone[0], "after")
    assert bereft.watches[name].poll(10).value == "after"
    bereft.local.wait_balanced()
    assert all(len(asyncs) == 1 for _, _, asyncs in places(bereft.host, name))


def test_a_policy_that_resets_by_itself_adopts_the_async_copy(bereft):
    assert bereft.grid.table("adopted_unasked").get_many(VALUES) == VALUES
