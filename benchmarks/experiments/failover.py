"""The pause after a host fails: the longest call of callers who keep writing to all partitions.

They write until the remaining hosts have made good the missing backups. The failed host is then started
again, unmeasured, and the next run strikes another. Every entry is read back after each run.
"""

import os
import signal
from collections.abc import AsyncGenerator, Sequence
from functools import partial

from benchmarks.data import Contents, read_back
from benchmarks.experiments.links import on_each_link
from benchmarks.plan import Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems import partita_grid
from benchmarks.systems.base import DIRECT
from benchmarks.waiting import in_thread
from benchmarks.writers import Writers

SIGNALS = {"kill": signal.SIGKILL, "freeze": signal.SIGSTOP}


async def _run_on(plan: Plan, rows: Sequence[Row], system: str) -> AsyncGenerator[Sample, None]:
    async with partita_grid.start(direct=system == DIRECT) as grid:
        contents = Contents(plan.working_keys)
        await contents.store(grid.client)
        for index, row in enumerate([*rows] * plan.slow_rounds):
            host, writers = grid.local.hosts[index % partita_grid.HOSTS], Writers(grid.client)
            async with writers.running():
                os.kill(host.pid, SIGNALS[row.name])
                await writers.wait_progress()
                # Only now: closing a frozen host's sockets any sooner would give its failure away.
                await in_thread(host.kill)
                await grid.settle()
            await in_thread(partial(grid.local.restart, host))
            await grid.settle()
            await read_back(grid.client, contents.values)
            yield Sample(row.name, system, writers.longest_seconds, errors=writers.errors)


run = on_each_link(_run_on)
