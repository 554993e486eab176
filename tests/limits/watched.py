"""A grid whose processes are watched for the three kinds of harm: an exit, a failover, too much memory."""

import re
import resource
from contextlib import ExitStack
from pathlib import Path

import grpc

import partita
from partita.limits import MIB
from partita.transport import CHANNEL_OPTIONS
from partita.v1 import map_pb2, map_pb2_grpc
from partita_server.host.server.budget import RESERVED_BYTES, USABLE, budget_for
from tests.direct.raw import DirectChannel
from tests.support import grid_over

# A host in a container of this size would take this budget, and be killed if it grew beyond the limit.
CONTAINER_LIMIT = RESERVED_BYTES + int(100 * MIB / USABLE)
BUDGET = budget_for(CONTAINER_LIMIT, machine=2**40)
# Protects the machine from a process that has no bound of its own.
HARD_CAP = 3072 * MIB


def peak_bytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024


def _map_from(channel):
    stub = map_pb2_grpc.MapServiceStub(channel)
    return stub.GetPartitionMap(map_pb2.GetPartitionMapRequest(), timeout=30).map


class WatchedGrid:
    def __init__(self, hosts=2, link="grpc"):
        self._cleanup = ExitStack()
        self.local = self._cleanup.enter_context(
            grid_over(
                link,
                hosts,
                config={"spaces": {"default": {"initial_hosts": hosts}}, "limits": {"memory": BUDGET}},
            )
        )
        # A test sets this if it leaves the grid unfit for the next one.
        self.spent = False
        self._processes = []
        for process in (*self.local.coordinators, *self.local.hosts):
            self._watch(process)
        self.client = self._cleanup.enter_context(partita.connect(self.local.address, timeout=30))
        # Raw requests go to the first host.
        self.host = self.local.hosts[0]
        self.channel = self.new_channel(self.host)
        self.accept_placement()

    def _watch(self, process):
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (HARD_CAP, HARD_CAP))
        self._processes.append(process)
        return process

    def add_host(self):
        return self._watch(self.local.add_host())

    def new_channel(self, process):
        """Its batch streams use the direct link, if the host has one."""
        channel = self._cleanup.enter_context(grpc.insecure_channel(process.address, CHANNEL_OPTIONS))
        ports = [host.direct_port for host in _map_from(channel).hosts if host.name == process.name]
        return DirectChannel(channel, ports[0]) if any(ports) else channel

    def map(self):
        return _map_from(self.channel)

    def _placement(self):
        grid_map = self.map()
        default = next(space for space in grid_map.spaces if space.name == "default")
        return list(grid_map.hosts), list(default.partitions)

    def accept_placement(self):
        """From now on, any change to the hosts or to the default space counts as a failover."""
        self._accepted = self._placement()

    def is_over_limit(self):
        return any(p.exit_code is not None or peak_bytes(p) > CONTAINER_LIMIT for p in self._processes)

    def harm(self):
        """A sentence for each thing that has gone wrong."""
        if ended := [process for process in self._processes if process.exit_code is not None]:
            return [f"{p.name} exited with {p.exit_code}: {p.log_path.read_text()[-600:]}" for p in ended]
        harm = [
            f"{process.name} took {peak // MIB} MiB, over its limit of {CONTAINER_LIMIT // MIB}"
            for process in self._processes
            if (peak := peak_bytes(process)) > CONTAINER_LIMIT
        ]
        if self._placement() != self._accepted:
            harm.append(f"there was a failover: {self.local.coordinators[0].log_path.read_text()[-600:]}")
        return harm

    def check_unharmed(self):
        harm = self.harm()
        assert not harm, "\n".join(harm)

    def close(self):
        self._cleanup.close()
