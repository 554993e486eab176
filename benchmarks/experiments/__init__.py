"""The experiments. Each starts the servers that it needs, yields a sample a run, and ends them."""

from benchmarks.experiments import failover, memory, rebalance, speed
from benchmarks.experiments.links import Experiment

EXPERIMENTS: dict[str, Experiment] = {
    "speed": speed.run,
    "memory": memory.run,
    "failover": failover.run,
    "rebalance": rebalance.run,
}
