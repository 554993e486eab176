"""The rows of the report, in order: what each measures, in what unit, and its targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from benchmarks import workloads
from benchmarks.data import LARGE_VALUE_BYTES, VALUE_BYTES
from benchmarks.systems.base import DIRECT, ECHO, GRPC, Style
from benchmarks.workloads import Workload


@dataclass(frozen=True)
class Target:
    """A ratio if the row is compared, else a limit in the row's unit."""

    bound: float
    # The system that the ratio is to; by default the best peer.
    against: str | None = None


@dataclass(frozen=True)
class Row:
    name: str
    title: str  # May name fields of the plan.
    experiment: Literal["speed", "memory", "failover", "rebalance"]
    unit: str
    # By the name of Partita's set-up.
    targets: Mapping[str, Target] = field(default_factory=dict)
    higher_is_better: bool = False
    # These are for speed rows.
    workload: Workload | None = None
    style: Style = "concurrent"
    value_bytes: int = VALUE_BYTES

    @property
    def compared(self) -> bool:
        """Whether the peers run it too."""
        return self.experiment in ("speed", "memory")


def _targets(*bounds: float) -> dict[str, Target]:
    return dict(zip((GRPC, DIRECT), map(Target, bounds)))


def _bulk(name: str, workload: Workload, *bounds: float) -> Row:
    return Row(name, f"`{name}`, 1,000 keys", "speed", "keys/s", _targets(*bounds), True, workload, "bulk")


_MIXES = {"a": ("50% put", 0.5), "b": ("95% get", 0.05), "c": ("all get", 0.0)}


def _ycsb(mix: str, *bounds: float, callers: int = 256, large: bool = False) -> Row:
    words, put_share = _MIXES[mix]
    return Row(
        f"ycsb_{mix}{'' if callers == 256 else f'_{callers}'}{'_1kb' if large else ''}",
        f"{callers} callers, {words} (YCSB {mix.upper()}){', 1 KB' if large else ''}",
        "speed",
        "calls/s",
        _targets(*bounds),
        True,
        workloads.ycsb(callers, put_share),
        value_bytes=LARGE_VALUE_BYTES if large else VALUE_BYTES,
    )


def _lone(name: str, title: str, style: Style, targets: Mapping[str, Target]) -> Row:
    return Row(name, title, "speed", "µs", targets, False, workloads.lone_get, style)


ROWS = (
    _bulk("get_many", workloads.get_many, 3, 4),
    _bulk("put_many", workloads.put_many, 1.8, 2.5),
    _ycsb("b", 1.2, 2),
    _ycsb("a", 1.0, 1.8),
    _ycsb("c"),
    _ycsb("b", 0.7, 1.3, callers=64),
    *(_ycsb(mix, large=True) for mix in "bac"),
    _lone("lone", "one caller, get", "lone", {GRPC: Target(1.25, ECHO), DIRECT: Target(1.0)}),
    _lone("blocking", "one caller, get, blocking clients alone", "blocking", {}),
    Row("memory", "memory per stored copy, {entries:,} entries", "memory", "bytes", _targets(1.5)),
    Row("kill", "pause after SIGKILL of a host", "failover", "s", _targets(3, 3)),
    Row("freeze", "pause after a freeze of a host", "failover", "s", _targets(6, 6)),
    Row(
        "join", "longest call while a host joins, {entries:,} entries", "rebalance", "ms", _targets(250, 250)
    ),
    Row(
        "drain",
        "longest call while a host drains, {entries:,} entries",
        "rebalance",
        "ms",
        _targets(250, 250),
    ),
)
