"""The processes of a Redis Cluster: three primaries with a replica each, on loopback, saving nothing
unless told.

They are joined and questioned with `redis-cli`.
"""

import shutil
import subprocess
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager

from benchmarks.plan import BenchmarkError
from benchmarks.systems.processes import LOOPBACK, ServerProcess, reserve_port
from benchmarks.waiting import until

PRIMARIES = 3
SLOTS = 16_384
COMMAND_TIMEOUT_SECONDS = 10
SETTINGS = {
    "bind": LOOPBACK,  # The cluster bus listens on the same addresses.
    "bind-source-addr": LOOPBACK,
    "cluster-enabled": "yes",
    "save": "",
    "appendonly": "no",
    "repl-diskless-sync-delay": "0",
    # The backlog only serves a replica that reconnects, and would count as memory for entries.
    "repl-backlog-size": "64kb",
}


def installed_version() -> str:
    if not (shutil.which("redis-server") and shutil.which("redis-cli")):
        raise BenchmarkError("Redis 7 or later is needed; install it with: sudo apt-get install redis-server")
    banner = subprocess.run(["redis-server", "--version"], capture_output=True, text=True).stdout
    return banner.partition("v=")[2].partition(" ")[0]


class Server(ServerProcess):
    def __init__(self, cleanup: ExitStack, more: Mapping[str, str]) -> None:
        self.port, self.bus_port = reserve_port(cleanup), reserve_port(cleanup)
        settings = SETTINGS | {**more, "port": str(self.port), "cluster-port": str(self.bus_port)}
        flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
        super().__init__(cleanup, "redis-server", ["redis-server", *flags])

    def is_listening(self) -> bool:
        # By its log, not by dialling: if the port was lost to another program, that one would answer.
        return "Ready to accept connections" in self.log()

    def ask(self, *words: object) -> str:
        self.log()
        command = ["redis-cli", "-e", "-h", LOOPBACK, "-p", str(self.port), *map(str, words)]
        try:
            answer = subprocess.run(command, capture_output=True, text=True, timeout=COMMAND_TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            raise BenchmarkError(f"Redis did not answer {words[0]}") from None
        if answer.returncode:
            raise BenchmarkError(f"Redis refused {words[0]}: {(answer.stderr or answer.stdout).strip()}")
        return answer.stdout.strip()

    def fields(self, *words: str) -> dict[str, str]:
        lines = (line.partition(":") for line in self.ask(*words).splitlines())
        return {name: value for name, _, value in lines}


def _pairs(servers: Sequence[Server]) -> list[tuple[Server, Server]]:
    return list(zip(servers[:PRIMARIES], servers[PRIMARIES:]))


def in_sync(servers: Sequence[Server]) -> bool:
    """Whether each replica is attached, and has applied all that its primary has."""
    for primary, replica in _pairs(servers):
        sent, got = primary.fields("INFO", "replication"), replica.fields("INFO", "replication")
        if got.get("master_link_status") != "up" or "state=online" not in sent.get("slave0", ""):
            return False
        if int(got["slave_repl_offset"]) < int(sent["master_repl_offset"]):
            return False
    return True


def _have_met(servers: Sequence[Server]) -> bool:
    views = (server.ask("CLUSTER", "NODES") for server in servers)
    return all(len(view.splitlines()) == len(servers) and "handshake" not in view for view in views)


def _agree_on_roles(servers: Sequence[Server]) -> bool:
    return all(
        server.fields("CLUSTER", "INFO")["cluster_state"] == "ok"
        and server.ask("CLUSTER", "NODES").count("slave") == PRIMARIES
        for server in servers
    )


async def _form_cluster(servers: Sequence[Server]) -> None:
    await until(lambda: all(server.is_listening() for server in servers), "Redis to listen")
    for index, server in enumerate(servers):
        server.ask("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
    for index, primary in enumerate(servers[:PRIMARIES]):
        first, end = SLOTS * index // PRIMARIES, SLOTS * (index + 1) // PRIMARIES
        primary.ask("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
    # Each meets each, since gossip would take seconds to do it.
    for index, server in enumerate(servers):
        for other in servers[:index]:
            server.ask("CLUSTER", "MEET", LOOPBACK, other.port, other.bus_port)
    await until(lambda: _have_met(servers), "the Redis servers to meet")
    for primary, replica in _pairs(servers):
        replica.ask("CLUSTER", "REPLICATE", primary.ask("CLUSTER", "MYID"))
    await until(lambda: _agree_on_roles(servers) and in_sync(servers), "the Redis cluster to form")


@asynccontextmanager
async def running(settings: Mapping[str, str]) -> AsyncIterator[Sequence[Server]]:
    """The primaries, then their replicas, in sync."""
    with ExitStack() as cleanup:
        servers = [Server(cleanup, settings) for _ in range(2 * PRIMARIES)]
        await _form_cluster(servers)
        yield servers
