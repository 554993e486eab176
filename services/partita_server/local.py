"""A real grid on one machine: a process for each host and coordinator, on loopback.

The processes end with this one, however it ends: each watches a pipe from it.
"""

import fcntl
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import grpc
import msgspec
from google.protobuf.message import Message

from partita.limits import MAX_HOSTS, check_integer
from partita.messages import plain
from partita.policies import Persistence, check_setting
from partita.tls import Tls
from partita.v1 import admin_pb2, admin_pb2_grpc
from partita_server.config import GridConfig, PersistenceConfig, parse_config
from partita_server.coordinator.core import first_record
from partita_server.coordinator.report import CHECKING_FOLDER
from partita_server.files import read_config
from partita_server.host.loading import LOADER_FAILS
from partita_server.security import Guard, Security

# Below the ephemeral range, where an outgoing connection could take the port of a host that is restarting.
FREE_PORTS = range(12_000, 32_000)
START_TIMEOUT = 60.0
POLL_INTERVAL = 0.05


class LocalGridError(RuntimeError):
    """A process could not be started, or a space could not be loaded."""


class Process:
    """One host or coordinator. After `LocalGrid.restart`, it stands for the new process."""

    _popen = subprocess.Popen[bytes]

    def __init__(
        self,
        kind: str,
        name: str,
        port: int,
        metrics_port: int,
        flags: list[str],
        folder: Path,
        console_port: int | None = None,
    ) -> None:
        self.name = name
        self.ports = port, metrics_port
        self.address = f"127.0.0.1:{port}"
        scheme = "https" if any(flag.startswith("--tls-cert") for flag in flags) else "http"
        self.metrics_url = f"{scheme}://127.0.0.1:{metrics_port}/metrics"
        # Only a coordinator has one.
        self.console_url = f"{scheme}://127.0.0.1:{console_port}/" if console_port else None
        self.log_path = folder / f"{name}.log"
        self._command = [
            sys.executable,
            "-m",
            "partita_server",
            kind,
            "--stop-with-parent",
            "--log-format=plain",
            *flags,
        ]
        self._command += [f"--name={name}", f"--port={port}", f"--metrics-port={metrics_port}"]
        self._command += [f"--console-port={console_port}"] if console_port else []
        self._launch()

    def _launch(self) -> None:
        # The flags say it all; a setting meant for some other server must not leak in.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PARTITA_")}
        with self.log_path.open("ab") as log:
            # In a session of its own, so that Ctrl-C reaches only the parent.
            self._process = self._popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
        self.ended_on_purpose = False

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def kill(self) -> None:
        """SIGKILL."""
        self._end(signal.SIGKILL)

    def stop(self) -> None:
        """SIGTERM, and waits: a host hands its partitions over first."""
        self._end(signal.SIGTERM)

    def _end(self, number: signal.Signals) -> None:
        self.ended_on_purpose = True
        self._process.send_signal(number)
        self._process.send_signal(signal.SIGCONT)
        self._process.wait()
        if self._process.stdin:
            self._process.stdin.close()

    def __repr__(self) -> str:
        return f"<{self.name} at {self.address}>"


def _flags_for(security: Security) -> list[str]:
    parts = vars(security.tls or Tls())
    values = {"tokens": security.tokens, **{f"tls-{part.replace('_', '-')}": parts[part] for part in parts}}
    flags = [f"--{name}={os.fsdecode(value)}" for name, value in values.items() if value]
    return [*flags, "--tls-mutual"] if security.mutual else flags


class LocalGrid:
    """Starts a grid and waits until it is balanced. `config` is a path or a dict in the form of grid.yaml.

    With `data_dir`, the grid's record, the hosts' data folders and the logs are kept there. `persistence`
    is for the spaces that state none, unless `config` has such a default. With `port`, hosts
    listen on it and the ports after it; otherwise all ports are free ones. `tokens`, `tls` (with paths)
    and `mutual_tls` are the servers' flags. The modules under `functions` are looked for beside the file,
    or else in this process's `sys.path`.
    """

    def __init__(
        self,
        hosts: int = 3,
        coordinators: int = 1,
        config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        data_dir: str | os.PathLike[str] | None = None,
        port: int | None = None,
        tokens: str | os.PathLike[str] | None = None,
        tls: Tls | None = None,
        mutual_tls: bool = False,
        persistence: Persistence | None = None,
    ) -> None:
        check_integer(hosts, "hosts", 1, MAX_HOSTS)
        check_integer(coordinators, "coordinators", 1, 16)
        parsed = read_config(Path(config)) if isinstance(config, str | os.PathLike) else parse_config(config)
        if persistence and not (stated := parsed.persistence or PersistenceConfig()).default:
            stated = msgspec.structs.replace(stated, default=check_setting("persistence", persistence))
            parsed = msgspec.structs.replace(parsed, persistence=stated)
        self._keeps_data = data_dir is not None
        first_record("", parsed)  # A bad configuration is better raised here than found in a log.
        security = Security(Path(tokens) if tokens else None, tls, mutual_tls)
        self._guard = Guard(security)
        self._security_flags = _flags_for(security)
        beside = [str(Path(config).parent)] if isinstance(config, str | os.PathLike) else []
        self._functions_path = os.pathsep.join(map(os.path.abspath, [*beside, *sys.path]))
        self._hosts: list[Process] = []
        self._coordinators: list[Process] = []
        self._first_port = port
        self._cleanup = ExitStack()
        try:
            self._start(hosts, coordinators, parsed, data_dir)
        except BaseException:
            self.close()
            raise

    def _start(self, hosts: int, coordinators: int, config: GridConfig, data_dir: Any) -> None:
        self.data_dir = Path(data_dir or tempfile.mkdtemp(prefix="partita-")).resolve()
        if data_dir is None:
            self._cleanup.callback(shutil.rmtree, self.data_dir, ignore_errors=True)
        self._logs = self.data_dir / "logs"
        self._logs.mkdir(parents=True, exist_ok=True)
        try:
            fcntl.flock(
                self._cleanup.enter_context((self.data_dir / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB
            )
        except BlockingIOError:
            raise LocalGridError(f"another grid is running in {self.data_dir}") from None
        config_path = self.data_dir / "applied-config.json"
        config_path.write_text(json.dumps(msgspec.to_builtins(config), ensure_ascii=False), encoding="utf-8")
        flags = [
            *self._store_flags(),
            f"--config={config_path}",
            f"--functions-path={self._functions_path}",
            *self._security_flags,
        ]
        for index in range(coordinators):
            ports = self._reserve(), self._reserve()
            self._coordinators.append(
                Process("coordinator", f"coordinator-{index}", *ports, flags, self._logs, self._reserve())
            )
        for _ in range(hosts):
            self._launch_host([])
        for process in self._coordinators:
            self._wait_listening(process)
        # These would stay on the host that happened to be first.
        put_off = {
            name
            for name, space in config.spaces.items()
            if space.rebalance == "none" or space.rebalance_delay
        }
        self._wait_balanced(START_TIMEOUT, is_starting=True, put_off=put_off)

    def _store_flags(self) -> list[str]:
        return [f"--store={self.data_dir / 'grid.db'}"]

    def _reserve(self, wanted: int | None = None) -> int:
        """A free port, which no other `LocalGrid` takes even while its process is down."""
        for port in [wanted] if wanted else random.SystemRandom().sample(FREE_PORTS, 200):
            with suppress(OSError, OverflowError), ExitStack() as attempt, socket.socket() as probe:
                # The UDP port of the same number serves as the lock.
                attempt.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind(("127.0.0.1", port))
                self._cleanup.push(attempt.pop_all())
                return port
        raise LocalGridError(f"can't listen on port {wanted}; is it in use?" if wanted else "no port is free")

    def _launch_host(self, flags: list[str]) -> Process:
        index = len(self._hosts)
        ports = self._reserve(self._first_port and self._first_port + index), self._reserve()
        flags = [
            *flags,
            *self._security_flags,
            f"--functions-path={self._functions_path}",
            f"--data-dir={self.data_dir / 'hosts' / f'host-{index}'}",
            f"--direct-port={self._reserve()}",
            f"--coordinators={','.join(process.address for process in self._coordinators)}",
        ]
        self._hosts.append(Process("host", f"host-{index}", *ports, flags, self._logs))
        return self._hosts[-1]

    @property
    def hosts(self) -> list[Process]:
        """Those that are running."""
        return [process for process in self._hosts if process.exit_code is None]

    @property
    def coordinators(self) -> list[Process]:
        """Those that are running."""
        return [process for process in self._coordinators if process.exit_code is None]

    @property
    def address(self) -> str:
        """For `partita.connect`."""
        return ",".join(process.address for process in self.hosts or self._hosts)

    @property
    def console_url(self) -> str | None:
        """That of a running coordinator."""
        return next((process.console_url for process in self.coordinators), None)

    def add_host(self, zone: str | None = None, node: str | None = None, lite: bool = False) -> Process:
        """Starts one more host, and returns once it listens. Partitions move to it in the background."""
        flags = [f"--{name}={value}" for name, value in (("zone", zone), ("node", node)) if value]
        return self._wait_listening(self._launch_host([*flags, "--lite"] if lite else flags))

    def restart(self, process: Process) -> Process:
        """Starts a host or coordinator again, with its name, address and data folder. One that still runs
        is stopped first."""
        process.stop()
        process._launch()
        return self._wait_listening(process)

    def _check_alive(self, process: Process) -> None:
        # Whoever sends a signal means it; a process that gives up by itself is a fault.
        if (process.exit_code or 0) > 0 and not process.ended_on_purpose:
            process.ended_on_purpose = True
            last = process.log_path.read_text(errors="replace").strip().rpartition("\n")[2]
            raise LocalGridError(f"{process.name} ended with code {process.exit_code}: {last}")

    def _wait_listening(self, process: Process) -> Process:
        give_up_at = time.monotonic() + START_TIMEOUT
        while time.monotonic() < give_up_at:
            self._check_alive(process)
            with suppress(OSError):
                for port in process.ports:
                    socket.create_connection(("127.0.0.1", port), 1).close()
                return process
            time.sleep(POLL_INTERVAL)
        raise LocalGridError(f"{process.name} did not start listening; see {process.log_path}")

    def _ask(self, method: str, request: Message) -> dict[str, Any] | None:
        for files in self._guard.watched.values():
            files.refresh()
        credentials = self._guard.credentials
        for process in self.coordinators:
            with suppress(grpc.RpcError), credentials.channel(grpc, process.address) as channel:
                stub = admin_pb2_grpc.AdminServiceStub(channel)
                return plain(getattr(stub, method)(request, timeout=2, metadata=credentials.headers()))
        return None

    def wait_balanced(self, timeout: float = 60) -> None:
        """Waits until the map has just the running hosts, and nothing is left to move. Raises
        `TimeoutError`."""
        self._wait_balanced(timeout, is_starting=False, put_off=set())

    def _needs_operator(self, status: dict[str, Any]) -> bool:
        if status["baseline"]["inactive"]:
            return True
        if not status["baseline"]["waiting_for"]:
            return False
        plan = self._ask("Activate", admin_pb2.ActivateRequest(plan_only=True)) or {"losses": []}
        waiting = sum(len(loss["lost"] + loss["behind"]) for loss in plan["losses"])
        return bool(waiting == sum(space["unavailable"] for space in status["spaces"]))

    def _wait_balanced(self, timeout: float, is_starting: bool, put_off: set[str]) -> None:
        give_up_at, last_read = time.monotonic() + timeout, None
        while True:
            for process in (*self._coordinators, *self._hosts):
                self._check_alive(process)
            running, status = (
                sorted(process.name for process in self.hosts),
                self._ask("GetStatus", admin_pb2.GetStatusRequest()),
            )
            live = (
                sorted(host["name"] for host in status["hosts"] if host["state"] != "down")
                if status
                else None
            )
            if put_off and live == running:
                requests = (admin_pb2.RebalanceRequest(space=name) for name in put_off)
                put_off = {request.space for request in requests if not self._ask("Rebalance", request)}
            elif is_starting and status and status["balanced"] and status["baseline"]["outside"]:
                self._ask(
                    "ChangeBaseline", admin_pb2.ChangeBaselineRequest(add=status["baseline"]["outside"])
                )
            elif (
                status
                and live == running
                and (status["balanced"] or (is_starting and self._needs_operator(status)))
            ):
                return
            if is_starting and status and any(space["loading"] for space in status["spaces"]):
                if failures := [warning for warning in status["warnings"] if LOADER_FAILS in warning]:
                    raise LocalGridError(failures[0])
                give_up_at = time.monotonic() + timeout  # A load has its own limit, and then fails.
            if is_starting and status and any(space["persistence"] != "none" for space in status["spaces"]):
                read = status["map_version"], [host["bytes"] for host in status["hosts"]]
                if read != last_read or any(CHECKING_FOLDER in warning for warning in status["warnings"]):
                    last_read, give_up_at = read, time.monotonic() + timeout  # Large folders take their time.
            if time.monotonic() > give_up_at:
                seen = (
                    f"hosts {live}, {status['spaces']}, {status['warnings']}"
                    if status
                    else "no coordinator leads"
                )
                raise TimeoutError(f"the grid is not balanced after {timeout:g} s: {seen}")
            time.sleep(POLL_INTERVAL)

    def close(self) -> None:
        """Ends every process. Only persistent spaces in a `data_dir` keep their entries."""
        # First, so that no host is given up. It gives up its lease, so the next grid in this folder starts at
        # once.
        for process in self._coordinators:
            process.stop()
        for process in self._hosts:
            has_data = self._keeps_data and (self.data_dir / "hosts" / process.name / "format").exists()
            process._end(signal.SIGQUIT if has_data else signal.SIGKILL)
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
