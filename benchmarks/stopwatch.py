"""Times one run, and the processor time that the servers and this process spend in it."""

from collections.abc import Sequence
from time import perf_counter, process_time
from typing import NamedTuple

from benchmarks.machine import cpu_seconds


class Timing(NamedTuple):
    operations: int
    seconds: float
    server_seconds: float
    client_seconds: float
    # Of each call.
    durations: Sequence[float] = ()

    def percentile(self, share: float) -> float:
        return sorted(self.durations)[int(share * (len(self.durations) - 1))]

    @property
    def details(self) -> dict[str, float]:
        """In microseconds."""
        seconds = {
            "p50": self.percentile(0.5),
            "p99": self.percentile(0.99),
            "server CPU": self.server_seconds / self.operations,
            "client CPU": self.client_seconds / self.operations,
        }
        return {name: value * 1e6 for name, value in seconds.items()}


class Stopwatch:
    def __init__(self, seconds: float, pids: Sequence[int] = ()) -> None:
        self._seconds = seconds
        self._pids = pids
        self._started = 0.0, 0.0, 0.0

    def start(self) -> float:
        """Returns when to stop, by `perf_counter`."""
        self._started = cpu_seconds(self._pids), process_time(), perf_counter()
        return self._started[2] + self._seconds

    def stop(self, operations: int) -> Timing:
        servers, client, start = self._started
        seconds, client = perf_counter() - start, process_time() - client
        return Timing(operations, seconds, cpu_seconds(self._pids) - servers, client)
