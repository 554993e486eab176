"""The arithmetic: samples become medians with their spread, a ratio and a verdict.

A system that was driven in several ways is represented by its best median, and the ratio is that of our
median to the best peer's. A limit on a pause is judged more strictly: by the worst run, and any error misses
it.
"""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from benchmarks.rows import Row


@dataclass(frozen=True)
class Sample:
    """One run of one row on one system."""

    row: str
    system: str
    value: float
    way: str = ""  # How the system was driven.
    errors: int = 0
    details: Mapping[str, float] = field(default_factory=dict)  # Each name ends in its unit.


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
class Result:
    row: Row
    series: Sequence[Series]
    best: Mapping[str, Series]  # By system.
    ratio: float | None
    met: bool | None  # None without a target.


def spread_of(values: Iterable[float]) -> Spread:
    samples = tuple(values)
    return Spread(statistics.median(samples), min(samples), max(samples), samples)


def _series_of(runs: Sequence[Sample]) -> Series:
    details = {name: spread_of(run.details[name] for run in runs) for name in runs[0].details}
    spread, errors = spread_of(run.value for run in runs), sum(run.errors for run in runs)
    return Series(runs[0].system, runs[0].way, spread, errors, details)


def summarize(row: Row, samples: Iterable[Sample], subject: str) -> Result:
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
    ours, peers = best[subject], [one.spread.median for one in best.values() if one.system != subject]
    ratio = ours.spread.median / pick(peers) if peers else None
    return Result(row, series, best, ratio, _verdict(row, ours, ratio))


def _verdict(row: Row, ours: Series, ratio: float | None) -> bool | None:
    if row.target is None:
        return None
    if not row.compared:
        return ours.spread.high < row.target and not ours.errors
    if ratio is None:
        return None
    return ratio >= row.target if row.higher_is_better else ratio <= row.target
