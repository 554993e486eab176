"""The arithmetic: samples become medians with their spread, a ratio and a verdict.

A system that was driven in several ways is represented by its best median, and the ratio is that of our
median to the best peer's. A limit on a pause is judged more strictly: by the worst run, and any error misses
it.
"""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from benchmarks.rows import Row
from benchmarks.systems.base import DIRECT, ECHO, GRPC


@dataclass(frozen=True)
class Sample:
    """One run of one row on one system."""

    row: str
    system: str
    value: float
    way: str = ""  # How the system was driven.
    errors: int = 0
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Spread:
    median: float
    low: float
    high: float
    samples: tuple[float, ...]


@dataclass(frozen=True)
class Series:
    """All runs of one row on one system, driven in one way."""

    system: str
    way: str
    spread: Spread
    errors: int
    details: Mapping[str, Spread]


@dataclass(frozen=True)
class Verdict:
    ratio: float | None
    against: str | None  # The system that the ratio is to.
    met: bool | None  # None without a target.


@dataclass(frozen=True)
class Result:
    row: Row
    series: Sequence[Series]
    best: Mapping[str, Series]  # By system.
    verdicts: Mapping[str, Verdict]  # By the name of Partita's set-up.


def spread_of(values: Iterable[float]) -> Spread:
    samples = tuple(values)
    return Spread(statistics.median(samples), min(samples), max(samples), samples)


def _series_of(runs: Sequence[Sample]) -> Series:
    details = {name: spread_of(run.details[name] for run in runs) for name in runs[0].details}
    spread, errors = spread_of(run.value for run in runs), sum(run.errors for run in runs)
    return Series(runs[0].system, runs[0].way, spread, errors, details)


def summarize(row: Row, samples: Iterable[Sample]) -> Result:
    groups: dict[tuple[str, str], list[Sample]] = {}
    for sample in samples:
        if sample.row == row.name:
            groups.setdefault((sample.system, sample.way), []).append(sample)
    series = [_series_of(runs) for runs in groups.values()]
    pick = max if row.higher_is_better else min
    best = {
        system: pick((one for one in series if one.system == system), key=lambda one: one.spread.median)
        for system, _ in groups
    }
    return Result(
        row, series, best, {name: _verdict(row, name, best) for name in (GRPC, DIRECT) if name in best}
    )


def _verdict(row: Row, subject: str, best: Mapping[str, Series]) -> Verdict:
    ours, target = best[subject], row.targets.get(subject)
    if not row.compared:
        return Verdict(None, None, ours.spread.high < target.bound and not ours.errors if target else None)
    names = [target.against] if target and target.against else best.keys() - {GRPC, DIRECT, ECHO}
    if not (others := [best[name] for name in sorted(names) if name in best]):
        return Verdict(None, None, None)
    other = (max if row.higher_is_better else min)(others, key=lambda one: one.spread.median)
    ratio = ours.spread.median / other.spread.median
    met = (ratio >= target.bound if row.higher_is_better else ratio <= target.bound) if target else None
    return Verdict(ratio, other.system, met)
