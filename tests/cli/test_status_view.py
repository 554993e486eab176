import pytest

from partita.messages import plain
from partita.policies import DEFAULTS
from partita.v1 import admin_pb2 as pb
from partita_server.cli.output import columns, ranges_text
from partita_server.cli.status_view import headline, status_lines


def status(space=None, **fields):
    defaults = {"coordinator": "c", "spaces": [pb.SpaceStatus(name="s", partitions=9, **space or {})]}
    return plain(pb.GetStatusResponse(**defaults | fields))


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (status({"lost": [1], "unavailable": 2, "moving": 3}), "LOST: 1 partition with no copy left"),
        (status({"unavailable": 2, "under_replicated": 3}), "unavailable: 2 partitions"),
        (status({"under_replicated": 3}, balanced=True), "under-replicated: 3 partitions short of backups"),
        (status({"read_only": 2, "under_replicated": 3}), "read-only: 2 partitions below min_backups"),
        (status({"deferred": 2}, balanced=True), "deferred: 2 partitions waiting for `partita rebalance`"),
        (status({"moving": 4}), "moving: 4 partitions to go"),
        (status(coordinator=None), "no coordinator"),
        (status(hosts=[{"name": "h", "state": "silent"}]), "settling: waiting for h"),
        (status(balanced=True, hosts=[{"state": "up", "entries": 1200}]), "balanced: 1 host, 1,200 entries"),
    ],
)
def test_the_headline_is_the_worst_news(given, text):
    assert headline(given).text.startswith(text)


def test_a_long_list_of_moves_is_cut_short():
    moves = [{"space": "s", "partition": n, "source": "a", "target": "b", "bytes": 2048} for n in range(10)]
    lines = [line.text for line in status_lines(status({"moving": 10}, moves=moves))]
    assert lines[-2:] == ["s/5   a     b   2.0 KiB    0%     -", "and 4 more"]


def test_hosts_come_in_order_and_unknown_sizes_are_not_shown_as_zero():
    hosts = [{"name": name, "address": "x:1", "state": "up", "zone": "z"} for name in ("h-10", "h-2")]
    rows = [line.text.split() for line in status_lines(status(hosts=hosts))]
    assert rows[4:6] == [[name, "x:1", "z", "up", "0", "0", "-", "-", "-"] for name in ("h-2", "h-10")]


def test_columns_line_up_around_wide_letters_and_escapes():
    assert columns(("NAME", "N"), [("日本", 1000), ("\x1b", 2)]) == [
        "NAME        N",
        "日本    1,000",
        "\\u001b      2",
    ]


def test_runs_of_partitions_are_shown_as_ranges():
    assert ranges_text([7, 0, 1, 2, 9, 10]) == "0-2, 7, 9-10"


def test_policies_and_fields_are_shown_only_where_some_are_set():
    def text(space, **table):
        lines = status_lines(status(space, tables=[{"name": "t", "space": "s", **table}]))
        return " ".join(" ".join(line.text for line in lines).split())

    plainest = text({"hash": "murmur3", "routing": "hash", "broadcast": "if_unrouted"})
    assert not {"POLICIES", "ID", "ROUTING", "INDEXES"} & set(plainest.split())
    fields = {"id_field": "id", "routing_field": "who", "indexes": ["a", "b"]}
    shown = text({"hash": "java", "routing": "hash", "broadcast": "never"}, **fields, indexing=3)
    assert "0 hash=java, broadcast=never TABLE" in shown
    assert shown.endswith("id who a, b (building in 3 partitions)")
    assert text({"routing": "local"}, **fields).endswith("ID INDEXES t s 0 - - id a, b")


def test_every_policy_and_count_of_a_space_is_shown_where_it_is_set():
    def text(space, **fields):
        return " ".join(
            " ".join(line.text for line in status_lines(status(DEFAULTS | space, **fields))).split()
        )

    assert text({}).endswith("LOST s 9 0 0 0 0 0")
    policies = {"loss_policy": "ignore", "min_backups": 1, "auto_repair": False, "rebalance_delay": 90.0}
    counts = {"deferred": 1, "read_only": 2, "async_missing": 3, "foreign": 4}
    shown = text(policies | counts, hosts=[{"name": "h", "state": "up", "async_backups": 7}])
    assert "BACKUPS ASYNC ENTRIES MEMORY FULL h up 0 0 7" in shown
    assert shown.endswith(
        "DEFERRED READ-ONLY ASYNC-MISSING FOREIGN POLICIES s 9 0 0 0 0 0 1 2 3 4 "
        "loss_policy=ignore, min_backups=1, rebalance_delay=90s, auto_repair=false"
    )
