"""Where a per-host space's partitions live, as hosts join, die and drain. One grid goes through it all."""

import asyncio
import runpy
from collections import Counter
from contextlib import asynccontextmanager
from pathlib import Path

import grpc
import pytest

import partita
from partita.v1 import data_pb2, data_pb2_grpc
from partita_server import LocalGrid
from tests.support import QUICK, host_named, metric, wait_for

EXAMPLE = Path(__file__).parents[2] / "client/examples/python/web_sessions.py"
CONFIG = QUICK | {
    "spaces": {"default": {"partitions": 3}, "s": {"placement": "per_host", "partitions": 5}},
    "tables": {"t": {"space": "s"}},
}


def handles_by_partition(grid, count):
    """Asks until it has been given so many different ones."""
    found = set()
    wait_for(lambda: found.update(grid.session("s") for _ in range(30)) or len(found) >= count)
    return {grid.locate("t", session=handle).partition: handle for handle in found}


def summary(grid):
    (space,) = (space for space in grid.status()["spaces"] if space["name"] == "s")
    return space["partitions"], space["foreign"], space["under_replicated"]


@asynccontextmanager
async def web_server():
    """Yields a function that visits the example with a cookie, and returns the page and the new cookie."""
    app, events, answers = runpy.run_path(str(EXAMPLE))["app"], asyncio.Queue(), asyncio.Queue()

    async def visit(cookie=b""):
        scope = {"type": "http", "headers": [(b"cookie", b"theme=dark; " + cookie)]}
        await app(scope, events.get, answers.put)
        start, body = answers.get_nowait(), answers.get_nowait()
        return body["body"].decode(), dict(start["headers"])[b"set-cookie"].partition(b";")[0]

    async with asyncio.TaskGroup() as group:
        group.create_task(app({"type": "lifespan"}, events.get, answers.put))
        await events.put({"type": "lifespan.startup"})
        await answers.get()
        yield visit
        await events.put({"type": "lifespan.shutdown"})


def check_known_answer(grid, handles):
    places = [grid.locate("t", session=handles[number]) for number in range(15)]
    assert [place.primary for place in places] == ["host-0"] * 5 + ["host-1"] * 5 + ["host-2"] * 5
    for host in ("host-0", "host-1", "host-2"):
        sources = Counter(place.primary for place in places if place.backups == [host])
        assert sorted(sources.values()) == [2, 3]


def check_zones(local):
    for zone, partitions in (("b", range(5, 10)), ("elsewhere", range(15))):
        with partita.connect(local.address, zone=zone) as grid:
            assert sorted(handles_by_partition(grid, len(partitions))) == list(partitions)
    with (
        grpc.insecure_channel(host_named(local, "host-2").address) as channel,
        partita.connect(local.address) as grid,
    ):
        for zone, host in (("", "host-2"), ("b", "host-1")) * 5:
            request = data_pb2.OpenSessionRequest(space="s", zone=zone)
            handle = data_pb2_grpc.DataServiceStub(channel).OpenSession(request).session
            assert grid.locate("t", session=handle).primary == host


async def visit_until_one_lives_on(host, grid):
    async with web_server() as visit:
        for _ in range(200):
            page, cookie = await visit()
            assert (page, await visit(cookie)) == ("visit 1", ("visit 2", cookie))
            handle = cookie.decode().removeprefix("session=").partition("~")[0]
            if grid.locate("web_sessions", session=handle).primary == host:
                return cookie
    raise AssertionError("no visitor was sent there")


async def check_visitors(cookie, other_handle):
    """On another web server than the one that gave the cookie."""
    handle, _, key = cookie.partition(b"~")
    async with web_server() as visit:
        assert await visit(cookie) == ("visit 3", cookie)
        planted = b"~" + b"A" * 43
        for wrong in (handle, handle + planted, handle + b"0~" + key, b"session=%b~%b" % (other_handle, key)):
            page, given = await visit(wrong)
            assert page == "visit 1" and not given.endswith((key, planted))
        assert await visit(cookie) == ("visit 4", cookie)


def test_handles_and_cookies_outlive_their_hosts(monkeypatch):
    with LocalGrid(hosts=1, config=CONFIG) as local, partita.connect(local.address, timeout=30) as grid:
        for zone in "bc":
            local.add_host(zone=zone)
            local.wait_balanced()
        monkeypatch.setenv("PARTITA_ADDRESS", local.address)
        handles = handles_by_partition(grid, 15)
        # host-0 has no zone, and so counts as apart from both.
        check_known_answer(grid, handles)
        check_zones(local)
        tables = {number: grid.table("t", session=handle) for number, handle in handles.items()}
        for number in (5, 6, 10):
            tables[number].put("k", number)
        cookie = asyncio.run(visit_until_one_lives_on("host-1", grid))
        watch = grid.table("t").watch(initial=True)

        host_named(local, "host-1").kill()
        asyncio.run(check_visitors(cookie, handles[0].encode()))
        assert (tables[5].get("k"), tables[6].increment("k"), tables[6].put_if_absent("j", 0)) == (5, 7, True)
        assert sorted(handles_by_partition(grid, 10)) == [*range(5), *range(10, 15)]

        joiner = local.add_host()
        local.wait_balanced()
        handles |= handles_by_partition(grid, 15)
        assert [grid.locate("t", session=handles[n]).primary for n in range(15, 20)] == [joiner.name] * 5
        grid.table("t", session=handles[15]).put("k", 15)
        seen = set()
        wait_for(lambda: seen.add(watch.poll(30).value) or seen >= {0, 5, 7, 10, 15})

        host_named(local, "host-2").stop()
        assert tables[10].get("k") == 10 and tables[5].delete("k")
        # The two hosts' own, and the two foreign ones that have entries.
        wait_for(lambda: summary(grid) == (12, 2, 0))
        assert wait_for(lambda: metric(local.coordinators[0], "partita_foreign_partitions")) >= 2
        local.wait_balanced()
        assert [grid.locate("t", session=handles[n]).primary for n in range(5)] == ["host-0"] * 5
        assert [len(grid.locate("t", session=handles[n]).backups) for n in (6, 10)] == [1, 1]
        assert sorted(handles_by_partition(grid, 10)) == [*range(5), *range(15, 20)]
        for number in (5, 7, 11):
            for call in (tables[number].count, lambda n=number: tables[n].put("k", 0)):
                with pytest.raises(partita.HandleError, match="outdated"):
                    call()
        assert sorted(entry.value for entry in grid.table("t").scan()) == [0, 7, 10, 15]
        assert list(grid.sql("SELECT count(*) FROM t")) == [(4,)] and grid.table("t").clear("_value > 7") == 2
        assert grid.table("t").clear() == 2
        grid.table("t", session=handles[0]).put("k", "last")
        wait_for(lambda: watch.poll(30).value == "last")
        watch.close()


def test_the_example_tells_its_server_why_it_cannot_start(monkeypatch):
    async def refuse():
        raise partita.UnavailableError("no host answers")

    monkeypatch.setattr(partita.aio, "connect", refuse)
    app, events, answers = runpy.run_path(str(EXAMPLE))["app"], asyncio.Queue(), asyncio.Queue()
    events.put_nowait({"type": "lifespan.startup"})
    asyncio.run(app({"type": "lifespan"}, events.get, answers.put))
    assert answers.get_nowait() == {"type": "lifespan.startup.failed", "message": "no host answers"}
