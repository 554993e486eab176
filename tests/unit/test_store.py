import random
import shutil
import sqlite3
import string
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from partita.gridmap import GridMap, Host, Partition, Space, Table
from partita_server import record as limits
from partita_server.record import Record, RecordError
from partita_server.store import Cell, Stored, StoreUnreachableError
from partita_server.store.sqlite import SqliteStore

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["sqlite"])
def open_store(tmp_path):
    """Each call gives another coordinator's view of one store."""
    return lambda: SqliteStore(tmp_path / "grid.db")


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
    assert record.map.tables["invoices"][2:] == (record.map.space_names["billing"].id, 60_000, 1)
    assert sorted(host.name for host in record.map.hosts.values()) == ["host-0", "host-1", "host-2"]
    assert all(len(place.in_sync) == 3 for place in record.map.space_names["billing"].partitions)
    assert (record.term, record.settings.limits.memory, record.settings.timing.lease) == (1, 2**30, 2.0)


def largest_record():
    """Everything at its limit, with text that does not compress, and every partition in mid-move."""
    draw = random.Random(1)

    def wide_name():
        return "".join(chr(draw.randrange(0x10000, 0x10FFFF)) for _ in range(128))

    ids = draw.sample(range(2**20, 2**28), limits.MAX_HOSTS)
    letters = string.ascii_letters + string.digits + string.punctuation
    hosts = {
        host: Host(
            host, **{p: "".join(draw.choices(letters, k=n)) for p, n in limits.MAX_HOST_TEXT_BYTES.items()}
        )
        for host in ids
    }
    copies, spaces = limits.MAX_GRID_COPIES // limits.MAX_GRID_PARTITIONS, {}
    for space in range(1, limits.MAX_SPACES + 1):
        places = []
        for _ in range(limits.MAX_GRID_PARTITIONS // limits.MAX_SPACES):
            primary, learner, *backups = draw.sample(ids, copies + 2)
            epoch, since, born = (draw.randrange(2**24, 2**25) for _ in range(3))
            places.append(
                Partition(epoch, primary, tuple(backups), learner, since, born, False, draw.randrange(2**20))
            )
        spaces[space] = Space(space, wide_name(), copies - 1, tuple(places))
    tables = [
        Table(2**27 + index, wide_name(), 1, draw.randrange(2**40), 1) for index in range(limits.MAX_TABLES)
    ]
    return Record(GridMap("0" * 16, 2**25, hosts, spaces, {table.name: table for table in tables}), 9, 2**28)


def test_the_largest_record_fits_a_config_map_and_comes_back_equal():
    record = largest_record()
    assert len(record.encode()) <= limits.MAX_RECORD_BYTES < 2**20
    assert Record.decode(record.encode()) == record


def test_a_damaged_or_newer_record_is_refused():
    data = Record(GridMap("grid", 1, {}, {}, {})).encode()
    for bad, cause in (
        (data[:-1], "damaged"),
        (data[:7] + b"\2" + data[8:], "format 2"),
        (b"{}", "not a grid record"),
    ):
        with pytest.raises(RecordError, match=cause):
            Record.decode(bad)
