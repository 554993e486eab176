"""The settings that came with queries, and the files that were written before them."""

import pytest

from partita_server.config import ConfigError, as_data, parse_config
from partita_server.coordinator.core import first_record
from partita_server.files.config_file import parse_plain

WITH_QUERIES = """
spaces:
  xap: {hash: Java, routing: round-robin, broadcast: never}
tables:
  orders: {id_field: id, routing_field: customer, indexes: [status, no, 007]}
  older: {space: xap, fields: [z, b, a], indexes: [z, b]}
limits: {query_memory: 8MiB}
"""
OLDER_FILE = """
spaces: {billing: {partitions: 7, backups: 2}, bare: {}}
tables: {invoices: {space: billing}, sessions: {ttl: 30m, eviction: lru}}
limits: {memory: 2GiB}
timing: {failure_timeout: 5s}
"""


def parse(text):
    return parse_config(parse_plain(text.encode()))


def test_the_settings_reach_the_map():
    grid_map = first_record("grid", parse(WITH_QUERIES)).map
    space, orders = grid_map.space_names["xap"], grid_map.tables["orders"]
    assert (space.hash, space.routing, space.broadcast) == ("java", "round_robin", "never")
    assert (orders.id_field, orders.routing_field, orders.indexes) == (
        "id",
        "customer",
        ("status", "no", "007"),
    )
    assert grid_map.tables["older"].routing_field == "b"
    assert grid_map.query_memory == 8 * 2**20


def test_apply_sends_all_that_was_read():
    assert parse_config(as_data(parse(WITH_QUERIES))) == parse(WITH_QUERIES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spaces: {s: {hash: md5}}", "spaces.s.hash: 'md5' is not one of murmur3, java"),
        ("spaces: {s: {broadcast: no}}", "spaces.s.broadcast: 'no' is not one of if_unrouted, always, never"),
        ("tables: {t: {indexes: status}}", "tables.t.indexes: 'status' is not a list"),
        ("tables: {t: {fields: [a, null]}}", "tables.t.fields: None is not a name"),
        ("tables: {t: {id_field: [a, b]}}", "tables.t.id_field: a list is not a name"),
        ("tables: {t: {index: [a]}}", "did you mean 'indexes'?"),
        ("tables: {t: {routing: a}}", "belongs under spaces.NAME, or did you mean 'routing_field'?"),
        ("limits: {query_memory: 0}", "limits.query_memory: must be from 1"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_place(text, message):
    with pytest.raises(ConfigError) as caught:
        parse(text)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        ("", "bb3b781dbb2c510ee438942510143fdd"),
        ("limits: {}\ntiming: {}", "59b446b39a6801689187d610fe3a7c03"),
        (OLDER_FILE, "35ce0ea9fb2d76d5e08e2b9b6ed3376e"),
        ("spaces: {hash: {}}\ntables: {indexes: {space: hash}}", "39ed0515f8744131df93d5bdaef5200b"),
    ],
)
def test_a_file_without_them_keeps_the_digest_of_the_release_before(text, digest):
    """With another, an upgrade would apply the file again, and undo what was altered live."""
    assert first_record("grid", parse(text)).config_digest == digest


def test_each_of_them_changes_the_digest():
    texts = [
        *(f"spaces: {{s: {{{part}}}}}" for part in ("", "hash: java", "routing: local", "broadcast: never")),
        *(
            f"tables: {{t: {{{part}}}}}"
            for part in ("", "id_field: a", "routing_field: a", "fields: [a]", "indexes: [a]")
        ),
        *(f"limits: {{{part}}}" for part in ("", "query_memory: 1MiB")),
    ]
    assert len({first_record("grid", parse(text)).config_digest for text in texts}) == len(texts)
