"""What only a real process shows: signals, pipes, the locale, and what gets imported."""

import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from partita_server.local import FREE_PORTS
from tests.support import wait_for

PARTITA = [sys.executable, "-m", "partita_server"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def free_port():
    while True:
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", random.SystemRandom().choice(FREE_PORTS)))
            return probe.getsockname()[1]


def assert_ended(output):
    pids = re.findall(r"pid (\d+)", output)
    assert pids
    for pid in pids:
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)


def test_up_serves_until_ctrl_c_and_leaves_no_process(offline):
    port = free_port()
    with subprocess.Popen([*PARTITA, "up", "--hosts=1", f"--port={port}"], text=True, **PIPES) as up:
        try:
            assert up.stdout.readline() == f"The grid is up at 127.0.0.1:{port}\n"
            assert offline("put", "t", "k", "v", "--address", f"127.0.0.1:{port}").code == 0
            assert offline("get", "t", "k", "--address", f"127.0.0.1:{port}").json == "v"
            up.send_signal(signal.SIGINT)
            out, err = up.stdout.read(), up.stderr.read()
            assert (up.wait(), err) == (0, "")
        finally:
            up.kill()
    assert_ended(out)
    assert re.search(r"The console is at http://127\.0\.0\.1:\d+/\n", out)


@pytest.mark.long
def test_the_demo_survives_a_kill_and_a_join():
    rows = "id,city\n" + "".join(f"{number},city-{number % 3}\n" for number in range(600))
    command = [*PARTITA, "demo", "-", "--key=id", "--affinity=city", "--fast"]
    demo = subprocess.run(command, input=rows, text=True, **PIPES)
    assert (demo.returncode, demo.stderr) == (0, "")
    for expected in (
        r'"city-0" +200 ',
        r"host-0 9[01]\+9[01]  host-2 9[01]\+9[01]  host-3 9[01]\+9[01] \| balanced",
        r"600 of 600 rows are equal",
        r"exactly the [\d,]+ acknowledged increments",
        r"The kill paused writes for \d+\.\d\d s",
    ):
        assert re.search(expected, demo.stdout), demo.stdout
    assert "\x1b" not in demo.stdout
    assert_ended(demo.stdout)


def test_a_server_whose_port_is_taken_says_so_in_one_line(nowhere):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [*PARTITA, "host", f"--coordinators={nowhere}"]
        host = subprocess.run(command, env=os.environ | {"PARTITA_PORT": str(port)}, text=True, **PIPES)
    assert (host.returncode, host.stderr) == (
        1,
        f"partita: can't listen on 127.0.0.1:{port}; is the port in use?\n",
    )


def test_an_ascii_locale_changes_no_data(shared, grid, name):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PARTITA_ADDRESS": shared.address}

    def output(*arguments):
        return subprocess.check_output([*PARTITA, *arguments], env=os.environ | locale)

    assert output("put", name, "é", "日本😀") == b'Stored "\\xe9".\n'
    assert grid.table(name).get("é") == "日本😀"
    assert json.loads(output("get", name, "é").decode("ascii")) == "日本😀"
    assert json.loads(output("dump", name))["value"] == "日本😀"


def test_a_dump_into_a_closed_pipe_ends_quietly(shared, grid, name):
    grid.table(name).put_many(dict.fromkeys(range(500), "x" * 1000))
    with subprocess.Popen([*PARTITA, "dump", name, "--address", shared.address], **PIPES) as dump:
        dump.stdout.readline()
        dump.stdout.close()
        assert (dump.stderr.read(), dump.wait()) == (b"", 1)


def test_a_bench_that_is_stopped_drops_its_table(shared, grid):
    def scratch_tables():
        return [table for table in grid.status()["tables"] if table["name"].startswith("bench-")]

    with subprocess.Popen([*PARTITA, "bench", "--seconds=10", "--address", shared.address], **PIPES) as bench:
        wait_for(lambda: any(table["entries"] for table in scratch_tables()))
        bench.terminate()
        assert (bench.stderr.read(), bench.wait()) == (b"partita: interrupted\n", 130)
    assert scratch_tables() == []


def test_a_simple_command_loads_nothing_that_it_does_not_need(shared):
    command = [
        sys.executable,
        "-X",
        "importtime",
        *PARTITA[1:],
        "locate",
        "t",
        "k",
        "--address",
        shared.address,
    ]
    loaded = set(subprocess.run(command, text=True, check=True, **PIPES).stderr.split())
    heavy = {"rich", "yaml", "sqlite3", "uvloop", "prometheus_client", "partita_server.host"}
    assert "partita" in loaded
    assert not loaded & heavy
