"""Samples the resident memory of processes, and judges whether it stays flat.

A restart hides a leak, so only processes that lived through the whole run are judged, and it is a failure
if a role has none. The first third of the run is warm-up: allocators fill their pools, and each kind of
fault happens for the first time. The rest is cut in three, and the median of the last part is compared with
that of the first, so that a spike during a move does not count.
"""

import os
import statistics
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

SAMPLE_INTERVAL = 1.0
MOST_GROWTH_MIB = 2.0
ROLES = ("host", "coordinator", "client")
COLUMNS = 9


class Sample(NamedTuple):
    seconds: float
    pid: int
    mib: float


def resident_mib(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


class Sampler:
    """Fills `samples`, a list for each name, from a function that lists the programs."""

    def __init__(self, programs):
        self.samples = {}
        self._programs = programs
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def _run(self):
        started, seconds = time.monotonic(), 0
        while not self._stop.is_set():
            for program in self._programs():
                pid = program.process.pid
                with suppress(FileNotFoundError, ProcessLookupError):
                    if mib := resident_mib(pid):
                        self.samples.setdefault(program.name, []).append(Sample(seconds, pid, mib))
            self._stop.wait(SAMPLE_INTERVAL)
            seconds = time.monotonic() - started

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()


def _duration(samples):
    return max(series[-1].seconds for series in samples.values())


def _medians(series, duration):
    parts = [[] for _ in range(COLUMNS)]
    for sample in series:
        parts[min(int(sample.seconds / duration * COLUMNS), COLUMNS - 1)].append(sample.mib)
    return [statistics.median(part) if part else None for part in parts]


def growth(samples):
    """MiB gained since the warm-up, by each process that lived throughout."""
    duration, grown = _duration(samples), {}

    def median(series, start, end):
        return statistics.median(each.mib for each in series if start <= each.seconds / duration <= end)

    for name, series in samples.items():
        first, last = series[0], series[-1]
        if (first.seconds, last.seconds, first.pid) == (0, duration, last.pid):
            grown[name] = median(series, 7 / 9, 1) - median(series, 3 / 9, 5 / 9)
    return grown


def problems(samples):
    grown = growth(samples)
    return [
        f"no {role} lived through the run, so a leak would not show"
        for role in ROLES
        if not any(name.startswith(role) for name in grown)
    ] + [
        f"{name} grew by {mib:.1f} MiB after the warm-up; the limit is {MOST_GROWTH_MIB:g}"
        for name, mib in grown.items()
        if mib > MOST_GROWTH_MIB
    ]


def table(samples):
    """A row for each name that was there from the start: medians over time, and the growth."""
    duration, grown = _duration(samples), growth(samples)
    ends = (f"{duration * (index + 1) / COLUMNS:.0f} s" for index in range(COLUMNS))
    rows = [["resident MiB, up to", *ends, "growth"]]
    for name, series in samples.items():
        if series[0].seconds == 0:
            cells = ("-" if mib is None else f"{mib:.1f}" for mib in _medians(series, duration))
            rows.append([name, *cells, f"{grown[name]:+.1f}" if name in grown else "restarted"])
    return rows
