"""Clients and peers take the direct link when they can, and gRPC when they can't."""

import socket
import threading
from contextlib import ExitStack
from random import Random
from unittest import mock

import pytest

import partita
from partita.limits import MIB
from partita_server import LocalGrid
from partita_server.config import ConfigError, parse_config
from tests.certificates import Authority
from tests.grid.test_failover import asyncio_increment, stub_increment
from tests.support import FEW, Counters, connected, direct_streams, grid_over, wait_for

ROWS = dict.fromkeys(range(100), 1)


def streams(local, source, ca=None):
    return [direct_streams(host, source, ca) for host in local.hosts]


def use_until_direct(grid, local, ca=None):
    def is_direct():
        grid.table("t").put_many(ROWS)
        return all(streams(local, "client", ca))

    wait_for(is_direct)


def test_it_is_turned_on_and_off_under_load_and_every_write_counts_once():
    with (
        LocalGrid(3, config=FEW) as local,
        partita.connect(local.address) as grid,
        asyncio_increment(local.address) as by_asyncio,
        stub_increment(local.hosts[0].address) as by_stub,
        ExitStack() as running,
    ):
        increments = {"blocking": grid.table("blocking").increment, "asyncio": by_asyncio, "stub": by_stub}
        counters = {name: running.enter_context(Counters(one, 3)) for name, one in increments.items()}
        # The first host's gateway is a client of the other two.
        for direct, peers, clients in ((True, [2] * 3, [2, 3, 3]), (False, [0] * 3, [0] * 3)):
            for each in counters.values():
                each.make_progress()
            for each in counters.values():
                each.hurry()
            assert grid.apply({"direct": direct}) == [
                f"the direct link is turned {'on' if direct else 'off'}"
            ]
            wait_for(lambda: (streams(local, "peer"), streams(local, "client")) == (peers, clients))  # noqa: B023
            assert [bool(host["direct_port"]) for host in grid.status()["hosts"]] == [direct] * 3
        for each in counters.values():
            each.make_progress()
        running.close()
        for name, each in counters.items():
            each.check(grid.table(name))
        assert grid.apply({"tables": {}}) == grid.apply({"direct": False}) == []


@pytest.mark.parametrize("with_tls", [False, True], ids=["plain", "tls"])
def test_values_larger_than_any_socket_buffer_come_back_whole(tmp_path, with_tls):
    options = {"tls": Authority().issue(tmp_path)} if with_tls else {}
    ca = options["tls"].ca if with_tls else None
    values = {key: Random(key).randbytes(size) for key, size in enumerate([8 * MIB, 1, 3 * MIB, 70_000] * 2)}
    with grid_over("direct", 2, FEW, **options) as local:
        for kind in ("blocking", "asyncio"):
            with connected(kind, local.address, timeout=30, **options) as grid:
                use_until_direct(grid, local, ca)
                grid.table(kind).put_many(values)
                assert grid.table(kind).get_many(values) == values
                assert all(streams(local, "client", ca))
            wait_for(lambda: not any(streams(local, "client", ca)))


@pytest.fixture(scope="module")
def local():
    with grid_over("direct", 2, FEW) as made:
        yield made


@pytest.mark.parametrize("kind", ["blocking", "asyncio"])
@pytest.mark.parametrize("listens", [False, True], ids=["refused", "silent"])
def test_a_client_that_cannot_reach_the_port_stays_with_grpc(local, kind, listens, caplog):
    def dial_elsewhere(self, channel):
        channel.direct_port = channel.direct_port and elsewhere.getsockname()[1]
        dial(self, channel)

    driver = partita.aio.driver.Driver if kind == "asyncio" else partita.blocking.engine.Engine
    dial, threads = driver.dial, threading.active_count()
    with socket.socket() as elsewhere, mock.patch.object(driver, "dial", dial_elsewhere):
        elsewhere.bind(("127.0.0.1", 0))
        if listens:
            elsewhere.listen()
        with connected(kind, local.address, timeout=4) as grid:  # Less than an opening may take.
            for _ in range(3):
                grid.table("t").put_many(ROWS)
            if not listens:
                wait_for(
                    lambda: grid.table("t").get_many(ROWS) == ROWS and "staying with gRPC" in caplog.text
                )
            assert streams(local, "client") == [0, 0]
    assert caplog.text.count("staying with gRPC") <= 1
    wait_for(lambda: threading.active_count() <= threads)


def test_a_host_whose_port_is_taken_serves_over_grpc_and_the_status_says_so():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        LocalGrid(1, config=FEW | {"direct": True}) as local,
    ):
        reserve, ports = local._reserve, iter([None, None, taken.getsockname()[1]])
        with mock.patch.object(local, "_reserve", lambda *given: next(ports) or reserve(*given)):
            host = local.add_host()
        local.wait_balanced()
        with partita.connect(local.address) as grid:
            grid.table("t").put_many(ROWS)
            assert grid.table("t").get_many(ROWS) == ROWS
            assert "can't listen on the direct port" in host.log_path.read_text()
            wait_for(lambda: any("host-1 has no direct port" in text for text in grid.status()["warnings"]))


def test_the_switch_is_true_or_false():
    assert [parse_config(given).direct for given in ({}, {"direct": True}, {"direct": "off"})] == [
        None,
        True,
        False,
    ]
    with pytest.raises(ConfigError, match="direct: 8400 is neither"):
        parse_config({"direct": 8400})
