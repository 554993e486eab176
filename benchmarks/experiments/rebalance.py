"""The longest call while partitions move: a fourth host joins, and then the oldest of the four drains.

Callers keep writing to all partitions, from before the change until the grid is balanced again. A join is
timed from when the new host listens, a drain from SIGTERM. Every entry is read back at the end.
"""

import os
import signal
from collections.abc import AsyncGenerator, Sequence
from time import perf_counter

from benchmarks.data import first_values, read_back
from benchmarks.experiments.links import on_each_link
from benchmarks.plan import BenchmarkError, Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems import partita_grid
from benchmarks.systems.base import DIRECT
from benchmarks.systems.partita_grid import PartitaGrid
from benchmarks.waiting import until
from benchmarks.writers import Writers


async def join(grid: PartitaGrid) -> float:
    await grid.add_host()
    start = perf_counter()
    await grid.settle()
    return perf_counter() - start


async def drain(grid: PartitaGrid) -> float:
    host, start = grid.local.hosts[0], perf_counter()
    os.kill(host.pid, signal.SIGTERM)  # Not `host.stop()`, whose wait can't be interrupted.
    await until(lambda: host.exit_code is not None, f"{host.name} to drain")
    if host.exit_code:
        raise BenchmarkError(f"{host.name} ended its drain with code {host.exit_code}")
    await grid.settle()
    return perf_counter() - start


async def _run_on(plan: Plan, _rows: Sequence[Row], system: str) -> AsyncGenerator[Sample, None]:
    async with partita_grid.start(direct=system == DIRECT) as grid:
        for items in first_values(plan.entries):
            await grid.client.put_many(items)
        # Both, even if only one is asked for: each sets the stage for the other.
        for name, change in [("join", join), ("drain", drain)] * plan.slow_rounds:
            writers = Writers(grid.client)
            async with writers.running():
                calls, start = writers.calls, perf_counter()
                seconds = await change(grid)
                rate = (writers.calls - calls) / (perf_counter() - start)
            details = {"time to rebalance (s)": seconds, "writes meanwhile (calls/s)": rate}
            longest_ms = writers.longest_seconds * 1000
            yield Sample(name, system, longest_ms, errors=writers.errors, details=details)
        for items in first_values(plan.entries):
            await read_back(grid.client, items)


run = on_each_link(_run_on)
