"""A peer's server process: on free loopback ports, in a temporary folder, and killed at the end."""

import random
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.plan import BenchmarkError
from partita_server.local import FREE_PORTS

LOOPBACK = "127.0.0.1"


def client_version(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        raise BenchmarkError(f"{package} is needed; install it with: pip install '.[bench]'") from None


def reserve_port(cleanup: ExitStack) -> int:
    for port in random.sample(FREE_PORTS, 200):
        with suppress(OSError), ExitStack() as attempt, socket.socket() as probe:
            # As in `LocalGrid`, the UDP port is the lock, so neither takes a port of the other's.
            attempt.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind((LOOPBACK, port))
            probe.bind((LOOPBACK, port))
            cleanup.push(attempt.pop_all())
            return port
    raise BenchmarkError("no port is free")


class ServerProcess:
    def __init__(self, cleanup: ExitStack, name: str, command: Sequence[str]) -> None:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="partita-bench-")))
        self._name, self._log = name, folder / "log"
        # Where util-linux is at hand, not even SIGKILL of this process leaves a server behind.
        tether = ["setpriv", "--pdeathsig=KILL"] if shutil.which("setpriv") else []
        with self._log.open("wb") as log:
            # In a session of its own, as Partita's servers are: Linux may share out the cores by session.
            self._process = subprocess.Popen(
                [*tether, *command],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                start_new_session=True,
            )
        self.pid = self._process.pid
        cleanup.enter_context(self._process)
        cleanup.callback(self._process.kill)

    def log(self) -> str:
        """Raises if the process has ended."""
        ended, log = self._process.poll() is not None, self._log.read_text(errors="replace")
        if ended:
            raise BenchmarkError(f"{self._name} ended: {' '.join(log.strip().splitlines()[-2:])}")
        return log

    def tell(self, line: str) -> None:
        assert self._process.stdin
        self._process.stdin.write(f"{line}\n".encode())
