"""Each operation, through both Python clients and through a gateway."""

import dataclasses
import time

import pytest

from partita import ConflictError, Entry, InvalidRequestError, Key, LimitExceededError
from tests.support import wait_for

KEYS = [1, "1", b"1", -(2**63), "", "🙂", Key("o", affinity=1), Key("o", affinity=2), "k" * 4096]
VALUES = [None, b"", "", 0, 2**63 - 1, 0.1, False, {"a": [1, None, "é"]}, b"\xff" * 100]


def test_keys_and_values_come_back_as_they_went_in(table):
    versions = [table.put(key, value) for key, value in zip(KEYS, VALUES)]
    assert [repr(table.get(key, "missing")) for key in KEYS] == list(map(repr, VALUES))
    assert table.get_many([*KEYS, "absent"]) == dict(zip(KEYS, VALUES))
    expected = {key: Entry(key, value, version, None) for key, value, version in zip(KEYS, VALUES, versions)}
    assert {entry.key: entry for entry in table.scan()} == {key: table.entry(key) for key in KEYS} == expected


def test_a_table_that_was_never_written_is_empty_and_is_not_made(any_client, table, name):
    assert (table.get(1), table.get(1, 5), table.entry(1), table.get_many([1])) == (None, 5, None, {})
    assert (table.delete(1), table.replace(1, 1, version=1), table.count(), table.clear()) == (
        False,
        False,
        0,
        0,
    )
    assert list(table.scan()) == []
    assert name not in [known["name"] for known in any_client.status()["tables"]]


def test_conditional_writes(table):
    assert (table.put_if_absent("k", 1), table.put_if_absent("k", 2)) == (True, False)
    first = table.entry("k")
    assert (table.replace("k", 3, version=first.version), table.replace("k", 4, version=first.version)) == (
        True,
        False,
    )
    second = table.entry("k")
    assert (first.value, second.value, table.delete("k"), table.delete("k")) == (1, 3, True, False)
    assert table.put("k", 5) > second.version > first.version


def test_increment_counts_from_zero_and_refuses_what_is_no_counter(table):
    assert [table.increment("n"), table.increment("n", by=-5), table.get("n")] == [1, -4, -4]
    held = {"text": "1", "float": 1.0, "true": True, "bytes": b"1", "top": 2**63 - 1}
    table.put_many(held)
    for key in held:
        with pytest.raises(InvalidRequestError, match="64"):
            table.increment(key)
    assert table.get_many(held) == held


def test_bulk_calls_take_any_size(table):
    items = {f"k{index}": index for index in range(20_000)}
    table.put_many(items)
    table.put_many([("k0", "first"), ("k0", 0)])
    table.put_many({})
    assert table.get_many(items) == items
    assert sorted((entry.key, entry.value) for entry in table.scan()) == sorted(items.items())
    assert table.delete_many([*list(items)[:9000], "absent", "k1"]) == 9000
    assert (table.count(), table.clear(), table.count()) == (11_000, 11_000, 0)


def test_values_of_the_largest_size_pass_in_bulk(table):
    items = {Key(index, affinity=0): bytes([index]) * 8 * 2**20 for index in range(4)}
    table.put_many(items)
    assert table.get_many(items) == items
    assert {entry.key: entry.value for entry in table.scan()} == items
    with pytest.raises(LimitExceededError, match="8,388,609"):
        table.put(1, bytes(8 * 2**20 + 1))


def test_one_bad_item_stops_a_bulk_write_before_it_starts(table):
    with pytest.raises(InvalidRequestError, match="nan"):
        table.put_many({**dict.fromkeys(range(10_000), 1), "last": float("nan")})
    with pytest.raises(InvalidRequestError, match="collection of keys"):
        table.delete_many("abc")
    assert table.count() == 0


def test_typed_tables(any_client, name):
    @dataclasses.dataclass
    class Order:
        total: int

    orders = any_client.table(name, type=Order)
    orders.put_many({1: Order(9)})
    assert (orders.get(1), next(orders.scan()).value) == (Order(9), Order(9))
    assert any_client.table(name).get(1) == {"total": 9}


def test_entries_expire_on_time_and_never_early(any_client, table, name):
    any_client.create_table(name, ttl=0.4)
    started = time.monotonic()
    table.put_many(dict.fromkeys(range(100), 1))
    table.increment("counter")
    table.put("long", 1, ttl=60)
    table.put(0, "refreshed", ttl=60)
    table.increment("long")
    wait_for(lambda: table.get("counter") is None)
    assert time.monotonic() - started >= 0.4
    assert (table.count(), {entry.key for entry in table.scan()}) == (2, {0, "long"})
    assert 30 < table.entry("long").ttl < 60
    assert table.put_if_absent(1, "again")


def test_expired_entries_free_their_memory_unread(grid, name):
    def held():
        return sum(host["entries"] + host["backup_entries"] for host in grid.status()["hosts"])

    before = held()
    grid.table(name).put_many(dict.fromkeys(range(20_000), 1), ttl=1)
    assert held() > before
    wait_for(lambda: held() == before)


def test_one_huge_partition_is_scanned_whole(grid, name):
    grid.create_space(name, partitions=1)
    grid.create_table(name, space=name)
    grid.table(name).put_many(dict.fromkeys(range(40_000), 1))
    assert sorted(grid.table(name)) == list(range(40_000))


def test_a_blocking_table_acts_like_a_dict(grid, name):
    table = grid.table(name)
    table["a"] = None
    assert (table["a"], "a" in table, "b" in table, len(table), list(table)) == (None, True, False, 1, ["a"])
    del table["a"]
    with pytest.raises(KeyError):
        table["a"]
    with pytest.raises(KeyError):
        del table["a"]


def test_definitions_repeat_or_conflict(any_client, name):
    for _ in range(2):
        any_client.create_space(name, partitions=7, backups=2)
        any_client.create_table(name, space=name, ttl=60, eviction="lru")
    with pytest.raises(ConflictError, match="partitions=7 and backups=2"):
        any_client.create_space(name)
    with pytest.raises(ConflictError, match="ttl=60"):
        any_client.create_table(name, space=name)
    with pytest.raises(InvalidRequestError, match="no space 'nowhere'"):
        any_client.create_table("other", space="nowhere")
    with pytest.raises(InvalidRequestError, match="can't be dropped"):
        any_client.drop_space("default")


def test_affinity_colocates_the_tables_of_a_space(any_client, name):
    places = {
        str(any_client.locate(table, Key(key, affinity=42))) for table in (name, "other") for key in "abc"
    }
    assert places == {str(any_client.locate(name, 42))}


def test_a_dropped_table_is_gone_even_for_a_client_with_an_old_map(any_client, grid, table, name):
    table.put(1, "old")
    grid.drop_table(name)
    grid.create_space(name, partitions=3)
    grid.create_table(name, space=name)
    assert (table.count(), table.get(1), table.put_if_absent(1, "new")) == (0, None, True)
    grid.drop_space(name)
    assert (table.count(), table.get(1)) == (0, None)


def test_a_configuration_is_applied_wholly_or_not_at_all(any_client, name):
    config = {"spaces": {name: {"partitions": 5}}, "tables": {name: {"space": "nowhere"}}}
    with pytest.raises(InvalidRequestError, match="nowhere"):
        any_client.apply(config)
    assert name not in [space["name"] for space in any_client.status()["spaces"]]
    config["tables"][name]["space"] = name
    assert (len(any_client.apply(config)), any_client.apply(config)) == (2, [])


def test_a_scan_fails_if_its_table_is_dropped(grid, table, name):
    table.put_many(dict.fromkeys(range(5000), 1))
    scan = table.scan()
    next(scan)
    grid.drop_table(name)
    with pytest.raises(ConflictError, match="dropped"):
        list(scan)


def test_a_definition_that_changes_nothing_makes_no_new_map(grid, name):
    grid.create_table(name)
    version = wait_for(lambda: (status := grid.status())["balanced"] and status["map_version"])
    grid.create_table(name)
    assert grid.status()["map_version"] == version


def test_a_version_does_not_repeat_in_a_space_that_is_made_again(grid, name):
    versions = []
    for _ in range(2):
        grid.create_space(name, partitions=1)
        grid.create_table(name, space=name)
        versions.append(grid.table(name).put(1, 1))
        grid.drop_space(name)
    assert versions[0] < versions[1]
