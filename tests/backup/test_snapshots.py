"""The operation SNAPSHOT: on a host's logic alone, and on a real stream."""

from dataclasses import replace

import pytest

import partita
from partita.core import jobs, plans
from partita.core.snapshots import read_partition
from partita.gridmap import Partition, Table
from partita.keys import encode_key
from partita.v1 import batch_pb2 as pb
from partita.v1 import types_pb2 as reasons
from partita_server.buffers import Buffers
from partita_server.config import parse_config
from partita_server.coordinator.core import first_record
from partita_server.host import snapshots
from partita_server.host.effort import Effort
from partita_server.host.records import HEADER
from partita_server.host.state import SpaceData, State
from partita_server.host.stream import Bundle, Stream
from partita_server.host.tables import NO_TABLE, TableData
from partita_server.host.work import Postponed, Work
from tests.backup.contents import fresh_map
from tests.support import frozen, key_on


class Primary:
    """Of two partitions, with the tables 1 and 2."""

    def __init__(self, query_memory=2**26):
        record = first_record("grid", parse_config({"spaces": {"default": {"partitions": 2}}}))
        self.state = State(replace(record, map=replace(record.map, query_memory=query_memory)), None)
        self.space = space = SpaceData(record.map.space_names["default"])
        space.define(space.definition)
        self.state.spaces[space.id] = space
        space.tables = {n: TableData(Table(n, f"t{n}", space.id), self.state.heap) for n in (1, 2)}
        for number in (0, 1):
            self.state.new_copy(space, number, Partition(epoch=1))
        self.effort = Effort()
        self.snapshots = snapshots.Snapshots(self.state, self.effort)

    def put(self, table, keys, value=b"j0", number=0, expiry=0):
        for key in keys:
            self.space.versions[number] += 1
            record = HEADER.pack(self.space.versions[number], expiry) + value
            self.space.tables[table].apply([number], [b"s%d" % key], [record], bool(expiry))

    def ask(self, cursor=b"", number=0, now=1.0, client=b"a", renew=True):
        if renew:
            self.effort.renew()
        call = pb.Call(operation=jobs.SNAPSHOT, partitions=[number], keys=[cursor], arguments=[0])
        work = Work(Bundle(Stream(client, 0, Buffers())), call, 0, now)
        (outcome,) = self.snapshots.run(self.space, NO_TABLE, None, work, now)
        if isinstance(outcome, Postponed) or outcome.failure:
            return outcome
        return pb.SnapshotPage.FromString(outcome.values[0])


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr(snapshots, "PAGE_ENTRIES", 4)
    monkeypatch.setattr(snapshots, "SORTED_PER_PAGE", 7)


def test_pages_show_one_moment_in_the_order_of_versions(short_pages):
    primary, found = Primary(), {1: [], 2: []}
    primary.put(1, [*range(20), 3, 0])
    primary.put(2, [1], expiry=1000)
    primary.put(2, [2], expiry=1500)
    pages = [primary.ask()]
    primary.put(1, range(30), b"j1")
    primary.space.tables[2].drop(0)
    while not pages[-1].done and len(pages) < 20:
        pages.append(primary.ask(pages[-1].cursor, now=9.0))
    for part in (part for page in pages for part in page.tables):
        found[part.table_id] += zip(part.keys, part.values, part.ttls_ms or [0] * 4)
    assert found[1] == [(b"s%d" % key, b"j0", 0) for key in (1, 2, *range(4, 20), 3, 0)]
    assert found[2] == [(b"s2", b"j0", 500)]
    assert max(sum(len(part.keys) for part in page.tables) for page in pages) == 4
    assert ({page.version for page in pages}, primary.snapshots.held_bytes) == ({24}, 0)


def test_a_page_ends_with_the_value_that_fills_it():
    primary = Primary()
    primary.put(1, range(3), b"b" * (snapshots.PAGE_BYTES // 2))
    page = primary.ask()
    assert (len(page.tables[0].keys), page.left, page.done) == (2, 1, False)


GOING = {
    "idle": lambda primary, cursor: primary.snapshots.forget_idle(2 + snapshots.IDLE_SECONDS),
    "new epoch": lambda primary, cursor: setattr(primary.space.copies[0], "place", Partition(epoch=2)),
    "used": lambda primary, cursor: primary.ask(cursor),
    "replaced": lambda primary, cursor: primary.ask(),
}


@pytest.mark.parametrize("way", GOING)
def test_a_snapshot_that_is_gone_says_so(short_pages, way):
    primary = Primary()
    primary.put(1, range(20))
    cursor = primary.ask().cursor
    assert primary.ask(cursor, client=b"other").gone
    GOING[way](primary, cursor)
    assert primary.ask(cursor) == pb.SnapshotPage(gone=True)
    primary.snapshots.forget_idle(100.0)
    assert primary.snapshots.held_bytes == 0


def test_a_snapshot_waits_for_room_until_another_is_neglected(short_pages):
    primary = Primary(query_memory=1)
    for number in (0, 1):
        primary.put(1, range(20), number=number)
    cursor = primary.ask().cursor
    assert isinstance(primary.ask(number=1), Postponed)
    assert primary.ask(number=1, now=2 + snapshots.NEGLECTED_SECONDS).cursor
    assert primary.ask(cursor).gone


def test_one_request_gets_a_bounded_amount_of_work():
    primary = Primary()
    primary.put(1, range(snapshots.PAGE_ENTRIES))
    assert primary.ask().done
    assert primary.ask(renew=False).failure.reason == reasons.REASON_SEND_AGAIN


def test_a_client_gives_up_on_snapshots_that_keep_going():
    plan = read_partition(Primary().space.definition, 0, lambda page: None)
    job = next(plan)
    with pytest.raises(partita.UnavailableError, match="10 snapshots of partition 0"):
        for _ in range(10):
            job.results = [pb.SnapshotPage(gone=True).SerializeToString()]
            job = plan.send(job)


@pytest.mark.parametrize(
    ("keys", "arguments", "partitions"),
    [([b"", b""], [0, 0], [0, 0]), ([b"x" * 17], [0], [0]), ([b""], [2], [0]), ([b""], [], [0])],
)
def test_a_malformed_call_is_refused(target, keys, arguments, partitions):
    job = jobs.Job(jobs.SNAPSHOT, "", keys, None, arguments)
    job.space_id, job.partitions = fresh_map(target).space_names["default"].id, partitions
    assert isinstance(target._driver.run(plans.single(job)).errors[0], partita.InvalidRequestError)


def test_a_write_that_a_backup_has_not_confirmed_is_not_shown(guarded, source):
    primary, backup = guarded.local.hosts
    key = key_on(source, "t", primary.name)
    source.table("t").put(key, "confirmed")
    space, number, pages = fresh_map(source).space_of("t"), source.locate("t", key).partition, []
    put = jobs.Job(jobs.PUT, "t", [encode_key(key)], [b"j1"])
    put.allowed = 0.1
    with frozen(backup):
        assert source._driver.run(plans.single(put)).errors
        with pytest.raises(partita.UnavailableError):
            source._driver.run(read_partition(space, number, pages.append, first_wait=0.1))
    assert pages == []
