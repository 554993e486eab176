"""Runs one test of client/go/gridtest, and does to the grid what that asks for."""

import json
import os
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack

from partita_server import LocalGrid
from tests.support import SMALL, frozen, host_named, metric


class Controls:
    """Each method is a request that `ask` in support_test.go can make."""

    def __init__(self, local, stack):
        self._local, self._stack = local, stack

    def addresses(self):
        return {host.name: host.address for host in self._local.hosts}

    def metric(self, name):
        return sum(metric(host, name) for host in self._local.hosts)

    def kill(self, name):
        host_named(self._local, name).kill()

    def stop(self, name):
        host_named(self._local, name).stop()

    def freeze(self, name):
        self._stack.enter_context(frozen(host_named(self._local, name)))

    def thaw(self, name):
        os.kill(host_named(self._local, name).pid, signal.SIGCONT)

    def add_host(self):
        host = self._local.add_host()
        self._local.wait_balanced()
        return host.name

    def wait_balanced(self):
        self._local.wait_balanced()

    def start_another_grid(self):
        return self._stack.enter_context(LocalGrid(hosts=1, config=SMALL)).address


def environment_for(local):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PARTITA_")}
    return inherited | {"PARTITA_ADDRESS": local.address, "GORACE": "atexit_sleep_ms=0"}


def run(program, test, local, rounds=1, **variables):
    environment = environment_for(local) | {"PARTITA_GRID_TEST": str(rounds), **variables}
    command = [program, "-test.v", f"-test.run=^{test}$", f"-test.timeout={150 * rounds}s"]
    ours, theirs = socket.socketpair()
    with ours, tempfile.TemporaryFile("w+") as output, ExitStack() as stack:
        with theirs:
            process = subprocess.Popen(command, stdin=theirs, stdout=output, stderr=output, env=environment)
        controls = Controls(local, stack)
        try:
            for line in stack.enter_context(ours.makefile()):
                method, *arguments = json.loads(line)
                ours.sendall(json.dumps(getattr(controls, method)(*arguments)).encode() + b"\n")
            process.wait(timeout=30)
        finally:
            process.kill()
            process.wait()
            output.seek(0)
            print(report := output.read())
    assert process.returncode == 0 and f"--- PASS: {test} " in report
