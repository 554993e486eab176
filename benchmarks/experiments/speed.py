"""Throughput and latency. All systems are up at once, hold the same entries, and take turns.

A round runs every row once on every system, so a slow minute of the machine falls on all alike, and each
round reverses the order of the last. A warm-up round comes first.
"""

import gc
from collections.abc import AsyncGenerator, Sequence
from contextlib import AsyncExitStack

from benchmarks.data import Contents, VerificationError
from benchmarks.plan import Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems.base import System


async def run(plan: Plan, rows: Sequence[Row], systems: Sequence[System]) -> AsyncGenerator[Sample, None]:
    async with AsyncExitStack() as running:
        clusters = {system.name: await running.enter_async_context(system.start()) for system in systems}
        contents = {name: Contents(plan.working_keys) for name in clusters}
        for name, cluster in clusters.items():
            await contents[name].store(cluster.client)
            await cluster.settle()

        async def take_turn(row: Row, name: str, way: str, seconds: float) -> Sample:
            assert row.workload
            gc.collect()  # One system doesn't pay for another's garbage.
            try:
                value = await row.workload(clusters[name].ways(row.style)[way], contents[name], seconds)
            except VerificationError as error:
                raise VerificationError(f"{name}, {row.name}: {error}") from None
            await clusters[name].settle()  # Lagging replicas would take the next turn's cores.
            return Sample(row.name, name, value, way)

        turns = [
            (row, name, way) for row in rows for name in clusters for way in clusters[name].ways(row.style)
        ]
        for turn in turns:
            await take_turn(*turn, plan.warm_up_seconds)
        for _ in range(plan.rounds):
            for turn in turns:
                yield await take_turn(*turn, plan.seconds)
            turns.reverse()
