"""The harness's network is sealed off from the machine's, and does not outlive the harness."""

import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.chaos.network import ROOT, SUBNET, Network
from tests.support import wait_for

pytestmark = pytest.mark.usefixtures("with_namespaces")

HARNESS = """
import signal, subprocess, sys
from pathlib import Path
from tests.chaos.network import Network

network = Network(Path(sys.argv[1]))
node = network.add("node")
frozen = node.start(["cat"], subprocess.PIPE)
print("running", file=frozen.stdin, flush=True)
frozen.stdout.readline()
frozen.send_signal(signal.SIGSTOP)
print(network._switch.pid, node.pid, frozen.pid, flush=True)
sys.stdin.read()
"""


def is_running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_a_node_has_no_route_out_and_names_of_its_own(tmp_path):
    machines_names = Path("/etc/hosts").read_text()
    with closing(Network(tmp_path)) as network:
        node = network.add("node")
        network.set_names({"seed.test": [node]})
        assert [route.split()[0] for route in node.run("ip", "route").splitlines()] == [str(SUBNET)]
        assert f"{node.ip} seed.test" in node.run("cat", "/etc/hosts")
        assert Path("/etc/hosts").read_text() == machines_names
    assert not is_running(node.pid)


def test_not_even_a_frozen_process_outlives_a_harness_that_is_killed(tmp_path):
    command = [sys.executable, "-c", HARNESS, tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as harness:
        pids = list(map(int, harness.stdout.readline().split()))
        assert [is_running(pid) for pid in pids] == [True] * 3
        os.kill(harness.pid, signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, pids)))
