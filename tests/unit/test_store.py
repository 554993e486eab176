import json
import random
import shutil
import sqlite3
import string
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from partita.errors import LimitExceededError
from partita.gridmap import DOWN, DRAINING, UP, GridMap, Host, Partition, Space, Table
from partita.limits import MAX_HOSTS, MAX_PORT
from partita.policies import DEFAULTS, POLICIES
from partita.v1.map_pb2 import DISK_CLOSED, DISK_OPEN
from partita_server import record as limits
from partita_server.config import Limits, Timing, parse_config
from partita_server.coordinator.core import first_record
from partita_server.record import Record, RecordError
from partita_server.store import Cell, Lease, Stored, StoreUnreachableError
from partita_server.store.sqlite import SqliteStore

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["sqlite", "kubernetes"])
def open_store(request, tmp_path):
    """Each call gives another coordinator's view of one store."""
    if request.param == "sqlite":
        return lambda: SqliteStore(tmp_path / "grid.db")
    return request.getfixturevalue("namespace").open_store


def test_a_swap_needs_the_present_revision(open_store):
    one, other = open_store(), open_store()
    assert one.read(Cell.RECORD) == Stored(b"", "")
    first = one.swap(Cell.RECORD, b"first", "")
    assert other.swap(Cell.RECORD, b"late", "") is None
    second = other.swap(Cell.RECORD, b"first", first.revision)
    assert one.swap(Cell.RECORD, b"stale", first.revision) is None
    assert one.read(Cell.RECORD) == second != first
    assert one.read(Cell.LEASE) == Stored(b"", "")


def test_of_racing_writers_exactly_one_wins(open_store):
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda index: open_store().swap(Cell.LEASE, b"%d" % index, ""), range(8)))
    assert list(filter(None, results)) == [open_store().read(Cell.LEASE)]


def test_a_write_of_the_same_bytes_still_beats_a_rival(open_store):
    store = open_store()
    for cell in Cell:
        first = store.swap(cell, b"same", "")
        second = store.swap(cell, b"same", first.revision)
        assert store.swap(cell, b"same", second.revision).revision not in (first.revision, second.revision)
        assert open_store().swap(cell, b"rival", second.revision) is None


def test_the_largest_record_is_stored_and_comes_back_equal(open_store):
    record = largest_record()
    assert len(record.encode()) <= limits.MAX_RECORD_BYTES < 2**20
    open_store().swap(Cell.RECORD, record.encode().ljust(limits.MAX_RECORD_BYTES, b"\xff"), "")
    assert Record.decode(open_store().read(Cell.RECORD).data) == record


def test_a_deleted_object_is_empty_and_its_old_revision_is_no_good(namespace):
    store = namespace.open_store()
    for cell, kind in ((Cell.LEASE, "Lease"), (Cell.RECORD, "ConfigMap")):
        stored = store.swap(cell, b"old", "")
        namespace.delete(kind)
        assert store.swap(cell, b"stale", stored.revision) is None
        assert store.read(cell) == Stored(b"", "")
        assert store.swap(cell, b"new", "") == store.read(cell)


def test_the_lease_tells_people_who_leads_and_the_stateful_set_owns_it(namespace):
    namespace.open_store().swap(Cell.LEASE, b'{"holder": "coordinator-0/ab", "seconds": 2.5}', "")
    lease = namespace.get("Lease")
    assert (lease["spec"]["holderIdentity"], lease["spec"]["leaseDurationSeconds"]) == ("coordinator-0/ab", 3)
    (owner,) = lease["metadata"]["ownerReferences"]
    assert owner["uid"] == namespace.get("StatefulSet")["metadata"]["uid"]


def test_what_an_earlier_install_left_behind_is_empty(namespace):
    namespace.open_store().swap(Cell.RECORD, b"old grid", "")
    # A second, living owner keeps a real garbage collector off it.
    left, other = namespace.get("ConfigMap"), namespace.create_stateful_set("other")
    left["metadata"]["ownerReferences"][0] |= {"name": "other", "uid": other["metadata"]["uid"]}
    namespace.put(left)
    store = namespace.open_store()
    stale = store.read(Cell.RECORD)
    assert stale.data == b""
    assert store.swap(Cell.RECORD, b"new grid", stale.revision) == namespace.open_store().read(Cell.RECORD)


def test_a_record_whose_owner_is_gone_is_left_to_the_garbage_collector(namespace):
    namespace.open_store().swap(Cell.RECORD, b"old grid", "")
    left, other = namespace.get("ConfigMap"), namespace.create_stateful_set("other")
    left["metadata"]["ownerReferences"][0] |= {"name": "other", "uid": other["metadata"]["uid"]}
    namespace.put(left)
    namespace.delete("StatefulSet")
    with pytest.raises(StoreUnreachableError, match="no StatefulSet"):
        namespace.open_store().read(Cell.RECORD)


def test_an_orphaned_record_is_kept_and_adopted(namespace):
    store = namespace.open_store()
    store.swap(Cell.RECORD, b"live grid", "")
    orphan = namespace.get("ConfigMap")
    del orphan["metadata"]["ownerReferences"]
    namespace.put(orphan)
    namespace.delete("StatefulSet")
    stored = store.swap(Cell.RECORD, b"no owner", store.read(Cell.RECORD).revision)
    assert "ownerReferences" not in namespace.get("ConfigMap")["metadata"]
    successor = namespace.create_stateful_set()
    assert store.read(Cell.RECORD) == stored
    store.swap(Cell.RECORD, b"adopted", stored.revision)
    assert namespace.get("ConfigMap")["metadata"]["ownerReferences"][0]["uid"] == successor["metadata"]["uid"]


def test_nothing_is_made_for_a_grid_that_is_being_uninstalled(namespace):
    store = namespace.open_store()
    stored = store.swap(Cell.LEASE, b"x", "")
    namespace.delete("StatefulSet")
    with pytest.raises(StoreUnreachableError, match="no StatefulSet"):
        store.swap(Cell.RECORD, stored.data, "")


@pytest.mark.parametrize(
    ("annotations", "cause"), [({"partita/format": "2"}, "format '2'"), ({"a": "b"}, "other program")]
)
def test_a_newer_or_foreign_config_map_is_refused(namespace, annotations, cause):
    namespace.open_store().swap(Cell.RECORD, b"x", "")
    found = namespace.get("ConfigMap")
    namespace.put({**found, "metadata": {**found["metadata"], "annotations": annotations}})
    with pytest.raises(RecordError, match=cause):
        namespace.open_store().read(Cell.RECORD)


def test_a_lease_and_a_config_map_of_format_1_open(namespace):
    for stored in json.loads((FIXTURES / "kubernetes-format-1.json").read_text()):
        namespace.create(stored)
    store = namespace.open_store()
    assert msgspec.json.decode(store.read(Cell.LEASE).data, type=Lease) == Lease("coordinator-0/ab", 3.0, 7)
    assert len(Record.decode(store.read(Cell.RECORD).data).map.space_names["billing"].partitions) == 7


def test_a_locked_file_is_unreachable_and_not_a_lost_race(tmp_path):
    store = SqliteStore(tmp_path / "grid.db")
    with closing(sqlite3.connect(tmp_path / "grid.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StoreUnreachableError):
            store.swap(Cell.LEASE, b"x", "")


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 2", "format 2"), ("PRAGMA application_id = 5", "other program")],
)
def test_a_newer_or_foreign_file_is_refused_and_left_alone(tmp_path, statement, cause):
    path = tmp_path / "grid.db"
    SqliteStore(path)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)
    before = path.read_bytes()
    with pytest.raises(RecordError, match=cause):
        SqliteStore(path)
    assert path.read_bytes() == before


def test_a_store_of_format_1_opens(tmp_path):
    path = shutil.copy(FIXTURES / "store-format-1.db", tmp_path)
    record = Record.decode(SqliteStore(Path(path)).read(Cell.RECORD).data)
    assert {space.name: (len(space.partitions), space.backups) for space in record.map.spaces.values()} == {
        "default": (271, 1),
        "billing": (7, 2),
    }
    assert record.map.tables["invoices"][2:5] == (record.map.space_names["billing"].id, 60_000, 1)
    assert sorted(host.name for host in record.map.hosts.values()) == ["host-0", "host-1", "host-2"]
    assert all(len(place.in_sync) == 3 for place in record.map.space_names["billing"].partitions)
    assert (record.term, record.settings.limits.memory, record.settings.timing.lease) == (1, 2**30, 2.0)


def test_a_record_of_format_2_opens_and_only_what_needs_that_format_gets_it():
    record = Record.decode((FIXTURES / "record-format-2.bin").read_bytes())
    assert record.map.space_names["xap"][4:7] == ("java", "local", "never")
    assert set(record.map.space_names["xap"].chosen) == {"hash", "routing", "broadcast"}
    assert record.map.tables["orders"][5:] == ("id", "customer", ("id", "total"), ("status", "total"))
    assert (record.map.query_memory, record.settings.limits.query_memory) == (2**20, 2**20)
    assert record.encode()[7] == 2
    assert first_record("grid", parse_config({"tables": {"plain": {}}})).encode()[7] == 1


@pytest.mark.parametrize("config", [{"functions": ["shop"]}, {"spaces": {"s": {"loader": "dbapi"}}}])
def test_a_record_with_functions_or_a_loader_has_format_2(config):
    record = first_record("grid", parse_config(config))
    assert record.encode()[7] == 2
    assert Record.decode(record.encode()) == record


@pytest.mark.parametrize(
    "settings",
    [
        *({policy: word} for policy, words in POLICIES.items() for word in words[1:]),
        *({name: 1} for name in ("min_backups", "async_backups", "rebalance_delay")),
        *({"auto_repair": False}, {"initial_hosts": 2}, {"affinity": "rendezvous"}),
    ],
    ids=str,
)
def test_a_record_with_any_policy_has_format_2_and_with_persistence_3(settings):
    record = first_record("grid", parse_config({"spaces": {"s": settings}}))
    assert record.map.space_names["s"].chosen == settings
    assert record.encode()[7] == (3 if "persistence" in settings else 2)
    assert Record.decode(record.encode()) == record


def test_policies_that_are_stated_at_their_defaults_leave_the_format_at_1():
    assert first_record("grid", parse_config({"spaces": {"s": DEFAULTS}})).encode()[7] == 1


@pytest.mark.parametrize("kind", ["heavy", "replicated"])
def test_the_largest_records_of_the_other_placements_fit_too(kind):
    record = largest_record(kind)
    assert len(data := record.encode()) <= limits.MAX_RECORD_BYTES
    assert Record.decode(data) == record


def test_partitions_that_take_more_of_the_record_count_for_more():
    def record(**more):
        return first_record("grid", parse_config({"spaces": {"a": {"partitions": 8192} | more, "b": other}}))

    other = {"partitions": 4096}
    record()
    with pytest.raises(LimitExceededError, match="per host or has async backups"):
        record(async_backups=1)


def test_the_older_records_have_no_functions_or_loaders():
    assert not Record.decode((FIXTURES / "record-format-2.bin").read_bytes()).settings.runs_code
    assert first_record("grid", parse_config({"functions": []})).encode()[7] == 1


def test_loaders_cannot_make_the_record_too_large():
    loader = {"function": "fill", "args": {"text": "x" * 4000}}
    with pytest.raises(LimitExceededError, match="modules and loaders"):
        first_record("grid", parse_config({"spaces": {n: {"loader": loader} for n in range(25)}}))


def largest_record(kind="plain"):
    """Everything at its limit, with text that does not compress, and every partition in mid-move. A heavy
    one's spaces are per host, with async backups."""
    draw = random.Random(1)

    def wide_name():
        return "".join(chr(draw.randrange(0x10000, 0x10FFFF)) for _ in range(128))

    ids = draw.sample(range(2**20, 2**28), MAX_HOSTS)
    letters = string.ascii_letters + string.digits + string.punctuation
    hosts = {
        host: Host(
            host,
            **{p: "".join(draw.choices(letters, k=n)) for p, n in limits.MAX_HOST_TEXT_BYTES.items()},
            lite=draw.random() < 0.5,
            state=draw.choice((UP, DRAINING, DOWN)),
            protocol_version=draw.randrange(2**28, 2**32),
            disk=draw.choice((DISK_CLOSED, DISK_OPEN)),
            direct_port=draw.randrange(2**14, MAX_PORT + 1),
        )
        for host in ids
    }
    is_heavy, spaces = kind == "heavy", {}
    partitions = {
        "plain": limits.MAX_GRID_PARTITIONS,
        "heavy": int(limits.MAX_GRID_PARTITIONS / limits.HEAVY_PARTITION),
        "replicated": limits.MAX_GRID_COPIES // MAX_HOSTS,
    }[kind]
    copies = limits.MAX_GRID_COPIES // partitions
    for space in range(1, limits.MAX_SPACES + 1):
        places = []
        for _ in range(partitions // limits.MAX_SPACES):
            primary, learner, *backups = draw.sample(ids, min(MAX_HOSTS, copies + 2))
            epoch, since, born, adopted, serial = (draw.randrange(2**24, 2**25) for _ in range(5))
            is_async, emptied, damaged = (draw.random() < 0.5 for _ in range(3))
            place = Partition(
                epoch, primary, tuple(backups), learner, since, born, False, draw.randrange(2**20)
            )
            if is_heavy:
                place = place._replace(backups=place.backups[2:], async_backups=place.backups[:2])
                place = place._replace(
                    learner_is_async=is_async, adopted=adopted, serial=serial, home=primary
                )
            places.append(place._replace(emptied=emptied, damaged=damaged))
        function = "a." + "".join(chr(draw.randrange(0x20000, 0x2A6D0)) for _ in range(126))
        spaces[space] = Space(space, wide_name(), 3, tuple(places), affinity=function)
    tables = [
        Table(2**27 + index, wide_name(), 1, draw.randrange(2**40), 1) for index in range(limits.MAX_TABLES)
    ]
    names = ["".join(draw.choices(letters, k=98)) for _ in range(limits.MAX_FIELD_NAME_BYTES // 100)]
    tables = [
        table._replace(indexes=tuple(names[index :: len(tables)])) for index, table in enumerate(tables)
    ]
    grid_map = GridMap("0" * 16, 2**25, hosts, spaces, {table.name: table for table in tables})
    settings = limits.Settings(
        Limits(*(draw.randrange(2**62, 2**63) for _ in Limits.__struct_fields__)),
        Timing(draw.uniform(1, 2), *(draw.uniform(10, 10**5) for _ in Timing.__struct_fields__[1:])),
        direct=True,
    )
    leader = "".join(draw.choices(letters, k=limits.MAX_HOST_TEXT_BYTES["name"] + 17))
    return Record(grid_map, 9, 2**28, settings, draw.randbytes(16).hex(), leader, 2**20)


def test_the_largest_record_leaves_out_no_field_of_a_host():
    hosts = largest_record().map.hosts.values()
    assert [name for name in Host._fields if not any(getattr(host, name) for host in hosts)] == []


def test_a_damaged_or_newer_record_is_refused():
    data = Record(GridMap("grid", 1, {}, {}, {})).encode()
    for bad, cause in (
        (data[:-1], "damaged"),
        (data[:7] + b"\4" + data[8:], "format 4"),
        (b"{}", "not a grid record"),
    ):
        with pytest.raises(RecordError, match=cause):
            Record.decode(bad)
