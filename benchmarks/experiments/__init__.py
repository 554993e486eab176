"""The experiments. Each starts the servers that it needs, yields a sample a run, and ends them."""

from collections.abc import AsyncGenerator, Callable, Sequence

from benchmarks.experiments import failover, memory, rebalance, speed
from benchmarks.plan import Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems.base import System

Experiment = Callable[[Plan, Sequence[Row], Sequence[System]], AsyncGenerator[Sample, None]]

EXPERIMENTS: dict[str, Experiment] = {
    "speed": speed.run,
    "memory": memory.run,
    "failover": failover.run,
    "rebalance": rebalance.run,
}
