"""Throughput and latency. All systems are up at once, hold the same entries, and take turns.

A round runs every row once on every system, so a slow minute of the machine falls on all alike, and each
round reverses the order of the last. Warm-up rounds come first.
"""

import gc
from collections.abc import AsyncGenerator, Sequence
from contextlib import AsyncExitStack

from benchmarks.data import Contents, VerificationError
from benchmarks.plan import Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.stopwatch import Stopwatch
from benchmarks.systems.base import System


async def run(plan: Plan, rows: Sequence[Row], systems: Sequence[System]) -> AsyncGenerator[Sample, None]:
    async with AsyncExitStack() as running:
        clusters = {system.name: await running.enter_async_context(system.start()) for system in systems}
        turns = [
            (row, name, way) for row in rows for name in clusters for way in clusters[name].ways(row.style)
        ]
        sets = {(name, row.value_bytes) for row, name, _ in turns}
        contents = {(name, size): Contents(plan.working_keys, size) for name, size in sorted(sets)}
        for (name, _), entries in contents.items():
            await entries.store(clusters[name].client)
            await clusters[name].settle()

        async def take_turn(row: Row, name: str, way: str, seconds: float) -> Sample:
            assert row.workload
            cluster = clusters[name]
            gc.collect()  # One system doesn't pay for another's garbage.
            try:
                timing = await row.workload(
                    cluster.ways(row.style)[way],
                    contents[name, row.value_bytes],
                    Stopwatch(seconds, cluster.pids),
                )
            except VerificationError as error:
                raise VerificationError(f"{name}, {row.name}: {error}") from None
            await cluster.settle()  # Lagging replicas would take the next turn's cores.
            details = timing.details
            value = timing.operations / timing.seconds if row.higher_is_better else details["p50"]
            return Sample(row.name, name, value, way, details=details)

        gc.freeze()  # Nor does any pay for walking the data and the other clients.
        running.callback(gc.unfreeze)
        for system in systems:
            for turn in [turn for turn in turns if turn[1] == system.name] * system.warm_up_rounds:
                await take_turn(*turn, plan.warm_up_seconds)
        for _ in range(plan.rounds):
            for turn in turns:
                yield await take_turn(*turn, plan.seconds)
            turns.reverse()
