"""Measures what changes as a grid grows tenfold, and how fast it rebalances.

A small and a large grid are up at once and take turns. Each round reads and writes keys that no earlier round
has touched, equally many in both and spread over all entries. Both use the direct
link, whose cheap messages hide least of the cost of an entry.
"""

import argparse
import asyncio
import gc
import random
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import AsyncExitStack
from time import perf_counter

import uvloop

from benchmarks import machine, report, workloads
from benchmarks.data import BATCH_KEYS, Contents, VerificationError, first_values, key_of, read_back
from benchmarks.experiments.rebalance import drain, join
from benchmarks.plan import BenchmarkError
from benchmarks.results import spread_of
from benchmarks.stopwatch import Stopwatch
from benchmarks.systems import partita_grid
from benchmarks.systems.base import DIRECT, GRPC
from benchmarks.systems.partita_grid import PartitaGrid
from benchmarks.writers import Writers

FACTOR = 10
MOST_GROWTH = 1.3
# Dicts grow by doubling, so even linear memory has steps.
MOST_MEMORY_GROWTH = 1.1
LEAST_MOVED, LEAST_KEPT = 200_000, 0.5
WORKLOADS = {
    "`get_many`": workloads.get_many,
    "`put_many`": workloads.put_many,
    "256 callers, 50% put": workloads.ycsb(256, 0.5, workloads.shuffled),
}

Samples = defaultdict[str, list[float]]


async def _load(grid: PartitaGrid, entries: int) -> tuple[float, float]:
    """Returns the bytes for each copy, and the longest call in seconds. Raises if a host was suspected."""
    loading = first_values(entries)
    await grid.client.put_many(next(loading))
    await grid.settle()
    version, before, longest = await grid.map_version(), await grid.held_bytes(), 0.0
    for items in loading:
        start = perf_counter()
        await grid.client.put_many(items)
        longest = max(longest, perf_counter() - start)
    if await grid.map_version() != version:
        raise BenchmarkError(f"the map changed while {entries:,} entries were loaded")
    if (copies := await grid.copies()) != 2 * entries:
        raise VerificationError(f"the grid holds {copies:,} copies of {entries:,} entries")
    return (await grid.held_bytes() - before) / (copies - 2 * BATCH_KEYS), longest


async def measure_growth(entries: int, rounds: int, seconds: float) -> Samples:
    samples: Samples = defaultdict(list)
    async with AsyncExitStack() as running:
        turns = []
        for name, size in (("small", entries), ("large", entries * FACTOR)):
            grid = await running.enter_async_context(partita_grid.start(direct=True))
            each, longest = await _load(grid, size)
            samples[f"{name} memory"], samples[f"{name} longest call"] = [each], [longest * 1000]
            turns.append((name, grid, random.Random(0).sample(range(size), entries)))
        for number in range(rounds):
            for name, grid, indexes in turns:
                contents = Contents(map(key_of, indexes[number::rounds]))
                for title, workload in WORKLOADS.items():
                    gc.collect()
                    timing = await workload(grid.client, contents, Stopwatch(seconds, grid.pids))
                    samples[f"{name} {title}"].append(timing.details["server CPU"])
            turns.reverse()
    return samples


async def _rate_of(writers: Writers, seconds: float) -> float:
    calls, start = writers.calls, perf_counter()
    await asyncio.sleep(seconds)
    return (writers.calls - calls) / (perf_counter() - start)


async def measure_moves(link: str, entries: int, rounds: int, seconds: float) -> Samples:
    """A fourth host joins, and the oldest drains to make way for the next."""
    samples: Samples = defaultdict(list)
    async with partita_grid.start(direct=link == DIRECT) as grid:
        for items in first_values(entries):
            await grid.client.put_many(items)
        for _ in range(rounds):
            took, _ = await join(grid)
            samples[f"{link} idle"].append(await grid.copies_on_newest_host() / took)
            await drain(grid)
            async with (writers := Writers(grid.client)).running():
                usual = await _rate_of(writers, seconds)
                took, meanwhile = await join(grid, writers)
                afterwards = await _rate_of(writers, seconds)
            if writers.errors:
                raise BenchmarkError(f"{writers.errors} calls failed while a host joined")
            samples[f"{link} kept"].append(meanwhile / usual)
            samples[f"{link} afterwards"].append(afterwards / usual)
            samples[f"{link} loaded"].append(await grid.copies_on_newest_host() / took)
            await drain(grid)
        for items in first_values(entries):
            await read_back(grid.client, items)
    return samples


def _figure(values: Iterable[float], unit: str = "") -> str:
    return report.figure(spread_of(values), unit)


def growth_table(samples: Samples, entries: int) -> list[str]:
    def row(title: str, name: str, unit: str, most: float | None) -> Sequence[str]:
        small, large = samples[f"small {name}"], samples[f"large {name}"]
        ratio = statistics.median(large) / statistics.median(small)
        judged = (f"at most {most:g} ×", report.yes_or_no(ratio <= most)) if most else (report.NOTHING,) * 2
        return title, _figure(small, unit), _figure(large, unit), f"{ratio:.2f} ×", *judged

    return report.table(
        ["work", f"{entries:,} entries", f"{entries * FACTOR:,}", "ratio", "target", "met"],
        [
            *(row(f"{title}: servers' CPU for a key", title, "µs", MOST_GROWTH) for title in WORKLOADS),
            row("memory for a copy", "memory", "bytes", MOST_MEMORY_GROWTH),
            row("longest `put_many` while loading", "longest call", "ms", None),
        ],
    )


def moves_table(samples: Samples) -> list[str]:
    def row(title: str, name: str, least: float | None) -> Sequence[str]:
        columns = [samples[f"{link} {name}"] for link in (GRPC, DIRECT)]
        met = min(map(statistics.median, columns)) >= least if least else None
        target = f"at least {least:,}" if least else report.NOTHING
        return title, *map(_figure, columns), target, report.yes_or_no(met)

    return report.table(
        ["while a fourth host joins", "gRPC", "direct link", "target", "met"],
        [
            row("entries moved a second, when idle", "idle", LEAST_MOVED),
            row("the same, under 32 callers who write", "loaded", None),
            row("the share of their throughput that they keep", "kept", LEAST_KEPT),
            row("the same once it is over, with four hosts on these cores", "afterwards", None),
        ],
    )


async def _run(entries: int, rounds: int, seconds: float, only: str | None) -> None:
    if only != "moves":
        print(
            *growth_table(await measure_growth(entries, rounds, seconds), entries), "", sep="\n", flush=True
        )
    if only != "growth":
        samples: Samples = defaultdict(list)
        for link in (GRPC, DIRECT):
            samples |= await measure_moves(link, entries, (rounds + 1) // 2, 3 * seconds)
        print(*moves_table(samples), "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-growth ARGS=", description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000, help="in the small grid")
    parser.add_argument("--rounds", type=int, default=5, help="of each workload; the moves get half")
    parser.add_argument("--seconds", type=float, default=0.7, help="of each workload in a round")
    parser.add_argument("--only", choices=["growth", "moves"])
    flags = parser.parse_args()
    if flags.rounds < 1 or flags.entries < 2 * BATCH_KEYS * flags.rounds or not flags.seconds >= 0.1:
        parser.error("give at least 1 round, 2,000 entries for each, and 0.1 seconds")
    setting = machine.describe()["Machine"]
    try:
        uvloop.run(_run(flags.entries, flags.rounds, flags.seconds, flags.only))
    except BenchmarkError as error:
        sys.exit(f"benchmark failed: {error}")
    print(setting)


if __name__ == "__main__":
    main()
