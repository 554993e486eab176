"""The longest call while partitions move: a fourth host joins, and then the oldest of the four drains.

Callers keep writing to all partitions, from before the change until the grid is balanced again. A join is
timed from when the new host listens, a drain from SIGTERM. Every entry is read back at the end.
"""

import os
import signal
from collections.abc import AsyncGenerator, Sequence
from time import perf_counter
from typing import NamedTuple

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


class Rebalanced(NamedTuple):
    seconds: float
    calls_per_second: float


async def _timed(grid: PartitaGrid, writers: Writers | None) -> Rebalanced:
    def note() -> tuple[float, int]:
        return perf_counter(), writers.calls if writers else 0

    (start, before), (end, after) = note(), await grid.once_rebalanced(note)
    return Rebalanced(end - start, (after - before) / (end - start))


async def join(grid: PartitaGrid, writers: Writers | None = None) -> Rebalanced:
    await grid.add_host()
    return await _timed(grid, writers)


async def drain(grid: PartitaGrid, writers: Writers | None = None) -> Rebalanced:
    host = grid.local.hosts[0]
    os.kill(host.pid, signal.SIGTERM)  # Not `host.stop()`, whose wait can't be interrupted.
    rebalanced = await _timed(grid, writers)
    await until(lambda: host.exit_code is not None, f"{host.name} to drain")
    if host.exit_code:
        raise BenchmarkError(f"{host.name} ended its drain with code {host.exit_code}")
    await grid.settle()
    return rebalanced


async def _run_on(plan: Plan, _rows: Sequence[Row], system: str) -> AsyncGenerator[Sample, None]:
    async with partita_grid.start(direct=system == DIRECT) as grid:
        for items in first_values(plan.entries):
            await grid.client.put_many(items)
        # Both, even if only one is asked for: each sets the stage for the other.
        for name, change in [("join", join), ("drain", drain)] * plan.slow_rounds:
            writers = Writers(grid.client)
            async with writers.running():
                seconds, rate = await change(grid, writers)
            details = {"time to rebalance (s)": seconds, "writes meanwhile (calls/s)": rate}
            longest_ms = writers.longest_seconds * 1000
            yield Sample(name, system, longest_ms, errors=writers.errors, details=details)
        for items in first_values(plan.entries):
            await read_back(grid.client, items)


run = on_each_link(_run_on)
