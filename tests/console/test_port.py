"""The console's HTTP port, and the progress of moves as it and the status tell of it."""

import socket
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import pytest

import partita
from partita import Key
from partita_server import LocalGrid
from partita_server.cli.status_view import status_lines
from partita_server.console.port import MAX_BODY_BYTES, MAX_CONNECTIONS, MAX_REQUEST_BYTES
from tests.console.traffic import connection_to, fetch
from tests.support import wait_for

CONFIG = {
    "spaces": {
        "default": {"partitions": 3},
        "xap": {"partitions": 13, "hash": "java"},
        "web": {"placement": "per_host", "partitions": 2},
    },
    "tables": {
        "orders": {"space": "xap", "id_field": "id", "routing_field": "customer"},
        "carts": {"space": "web"},
    },
}


@pytest.fixture(scope="module")
def local():
    with LocalGrid(1, config=CONFIG) as started:
        yield started


@pytest.fixture
def console(local):
    return local.coordinators[0]


@pytest.fixture
def grid(local):
    with partita.connect(local.address) as client:
        yield client


def test_every_answer_has_the_strict_policy(console):
    for path in ("/", "/main.js", "/api/overview", "/nothing"):
        answer = fetch(console, path)
        policy = answer.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "trusted-types 'none'" in policy and "unsafe" not in policy
        assert (answer.headers["X-Content-Type-Options"], answer.headers["Cache-Control"]) == (
            "nosniff",
            "no-store",
        )


def test_it_serves_its_own_files_and_takes_no_change(console):
    for path in ("/../port.py", "/page/main.js", "/%2e%2e/port.py", "/metrics"):
        assert fetch(console, path).status == 404
    assert fetch(console, "/api/overview", {}).status == 404
    assert [fetch(console, method=method).status for method in ("PUT", "DELETE")] == [501, 501]


def test_an_open_grid_on_loopback_is_not_shown_under_another_name(console):
    names = {"localhost:80": 200, "[::1]:80": 200, "127.0.0.1": 200, "shop.example:80": 403}
    assert {name: fetch(console, headers={"Host": name}).status for name in names} == names


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ({"key": "42"}, 42),
        ({"key": '"42"'}, "42"),
        ({"key": "base64:AP8="}, b"\0\xff"),
        ({"key": "<b>注文</b>", "affinity": "7"}, Key("<b>注文</b>", affinity=7)),
    ],
)
def test_a_key_is_located_where_a_client_finds_it(console, grid, typed, key):
    for table in ("orders", "unmade"):
        place = fetch(console, "/api/locate", {"table": table, **typed}).json
        assert place["partition"] == grid.locate(table, key).partition
        assert bool(place["note"]) == (table == "unmade" or "affinity" not in typed)


@pytest.mark.parametrize(
    ("body", "why"),
    [
        ({"table": "carts", "key": "1"}, "per host"),
        ({"table": "", "key": "1"}, "name"),
        ({"table": "t", "key": "k" * 5000}, "4,096 bytes"),
        ({"table": "t", "key": "base64:é"}, "not base64"),
        ({"table": "t", "key": "\ud800"}, "expected JSON"),
        ({"table": "t", "key": 1}, "expected JSON"),
        (b'{"table": "\xff", "key": ""}', "expected JSON"),
        (b"[" * 30_000, "expected JSON"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_bad_question_is_told_why(console, body, why):
    answer = fetch(console, "/api/locate", body)
    assert answer.status == 400 and why in answer.json["error"]


def test_requests_are_bounded(console):
    for length in (str(MAX_BODY_BYTES + 1), "-1", "9" * 5000):
        assert fetch(console, "/api/locate", method="POST", headers={"Content-Length": length}).status == 400
    with pytest.raises(ConnectionError):
        fetch(console, headers={f"X-{n}": "x" * (MAX_REQUEST_BYTES // 4) for n in range(8)})
    assert "Traceback" not in console.log_path.read_text()


def test_connections_are_bounded_and_come_free_again(console, grid):
    def is_served():
        with suppress(ConnectionError):
            return fetch(console).status == 200

    with closing(connection_to(console)) as viewer, ExitStack() as idle:
        viewer.connect()
        for _ in range(MAX_CONNECTIONS + 8):
            idle.enter_context(socket.create_connection(("127.0.0.1", urlsplit(console.console_url).port)))
        assert not is_served()
        viewer.request("GET", "/api/overview")
        assert viewer.getresponse().status == 200 and grid.status()["coordinator"]
    wait_for(is_served)


def test_moves_tell_their_progress_and_the_time_left(local, console, grid):
    grid.table("heavy").put_many(dict.fromkeys(range(900), b"x" * 10000))
    grid.apply({"limits": {"rebalance_rate": "200KiB"}})
    largest = wait_for(lambda: grid.status()["largest_partitions"])
    assert [one["space"] for one in largest] == ["default"] * 3
    assert largest[0]["bytes"] >= largest[1]["bytes"] >= largest[2]["bytes"] > 2_000_000
    local.add_host()

    def under_way():
        status = fetch(console).json["status"]
        return any(0 < move["progress"] < 1 and move["seconds_left"] for move in status["moves"]) and status

    first = wait_for(under_way)
    whole = first["rebalance"]
    assert whole["copies_left"] >= 3 and 0 < whole["bytes_left"] < sum(one["bytes"] for one in largest)
    assert whole["seconds_left"] == pytest.approx(whole["bytes_left"] / whole["bytes_per_second"], abs=0.1)
    assert any(" done: " in line.text and ", about " in line.text for line in status_lines(first))
    wait_for(lambda: grid.status()["rebalance"]["bytes_left"] < whole["bytes_left"])
    grid.apply({"limits": {}})
    local.wait_balanced()
    assert not any(grid.status()["rebalance"].values())
