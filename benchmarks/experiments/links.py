"""For the experiments that only Partita runs."""

from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing

from benchmarks.plan import Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems.base import DIRECT, GRPC, System

Samples = AsyncGenerator[Sample, None]
Experiment = Callable[[Plan, Sequence[Row], Sequence[System]], Samples]


def on_each_link(run_on: Callable[[Plan, Sequence[Row], str], Samples]) -> Experiment:
    async def run(plan: Plan, rows: Sequence[Row], systems: Sequence[System]) -> Samples:
        for name in (system.name for system in systems if system.name in (GRPC, DIRECT)):
            async with aclosing(run_on(plan, rows, name)) as samples:
                async for sample in samples:
                    yield sample

    return run
