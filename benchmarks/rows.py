"""The rows of the report, in order: what each measures, in what unit, and its target."""

from dataclasses import dataclass
from typing import Literal

from benchmarks import workloads
from benchmarks.systems.base import Style
from benchmarks.workloads import Workload


@dataclass(frozen=True)
class Row:
    name: str
    title: str  # May name fields of the plan.
    experiment: Literal["speed", "memory", "failover", "rebalance"]
    unit: str
    # A ratio to the best peer if the row is compared, else a limit in the row's unit.
    target: float | None = None
    higher_is_better: bool = False
    # These two are for speed rows.
    workload: Workload | None = None
    style: Style = "point"

    @property
    def compared(self) -> bool:
        """Whether the peers run it too."""
        return self.experiment in ("speed", "memory")


def _bulk(name: str, workload: Workload, target: float) -> Row:
    return Row(name, f"`{name}`, 1,000 keys", "speed", "keys/s", target, True, workload, "bulk")


def _mixed(name: str, mix: str, callers: int, put_share: float, target: float | None = None) -> Row:
    workload = workloads.mixed(callers, put_share)
    return Row(name, f"{callers} asyncio callers, {mix}", "speed", "calls/s", target, True, workload)


ROWS = (
    _bulk("get_many", workloads.get_many, target=2.5),
    _bulk("put_many", workloads.put_many, target=1.5),
    _mixed("mostly_get", "95% get", callers=256, put_share=0.05, target=1.0),
    _mixed("half_put", "50% put", callers=256, put_share=0.5),
    Row(
        "latency", "one blocking caller, get", "speed", "µs", workload=workloads.get_latency, style="blocking"
    ),
    Row("memory", "memory per stored copy, {entries:,} entries", "memory", "bytes", target=1.5),
    Row("kill", "pause after SIGKILL of a host", "failover", "s", target=3),
    Row("freeze", "pause after a freeze of a host", "failover", "s", target=6),
    Row("join", "longest call while a host joins, {entries:,} entries", "rebalance", "ms", target=250),
    Row("drain", "longest call while a host drains, {entries:,} entries", "rebalance", "ms", target=250),
)
