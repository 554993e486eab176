"""A near-cache hit against a remote get, and writers with and without a watcher. Every value and every
event is checked. Prints Markdown.
"""

import argparse
import asyncio
import statistics
import time
from collections.abc import Iterator
from itertools import count, cycle, islice
from multiprocessing import get_context
from typing import Any

import uvloop

import partita
from benchmarks import machine
from benchmarks.plan import BenchmarkError
from benchmarks.report import yes_or_no
from partita_server import LocalGrid

CALLERS, BULK_KEYS, VALUE_BYTES = 256, 1000, 100
CACHED_KEYS = 1000
WORKS = {"put": f"{CALLERS} asyncio callers, `put`", "put_many": f"`put_many`, {BULK_KEYS:,} keys"}
PATIENCE = 30.0


def key_of(number: int) -> str:
    return f"key-{number:08}"


def value_of(key: str, turn: int) -> bytes:
    return f"{key}:{turn}:".encode().ljust(VALUE_BYTES, b".")


def endless_writes(keys: int) -> Iterator[tuple[str, bytes]]:
    """Each key's value says how often it has been written, so a watcher can tell a missed or repeated one."""
    names = list(map(key_of, range(keys)))
    return ((key, value_of(key, turn)) for turn in count(1) for key in names)


class Checker:
    def __init__(self) -> None:
        self.events = 0
        self._turns: dict[Any, int] = {}

    def take(self, event: partita.Event[Any]) -> None:
        turn = self._turns[event.key] = self._turns.get(event.key, 0) + 1
        if event.value != value_of(str(event.key), turn):
            raise BenchmarkError(f"the watcher expected write {turn} of a key, and got {event!r:.100}")
        self.events += 1


class Watcher:
    """Lives in a process of its own, and is idle between the rounds that it follows."""

    grid: partita.Grid
    watch: partita.Watch[Any]
    checker: Checker

    @classmethod
    def open(cls, address: str) -> None:
        cls.grid = partita.connect(address, PATIENCE)
        cls.watch, cls.checker = cls.grid.table("watched").watch(), Checker()

    @classmethod
    def follow(cls, writes_end: float) -> int:
        """Until the end of a round, whose last write is to the key "end". Returns the events so far."""
        give_up_at, is_marked = writes_end + PATIENCE, False
        while (event := cls.watch.poll(0 if is_marked else 1)) or not (is_marked and cls.watch.caught_up):
            if event and event.key == "end":
                is_marked = True
            elif event:
                cls.checker.take(event)
            elif time.time() > give_up_at:
                raise BenchmarkError("the watcher never saw the end of the writes")
        return cls.checker.events

    @classmethod
    def close(cls) -> None:
        cls.grid.close()


async def write(table: Any, work: str, writes: Iterator[tuple[str, bytes]], seconds: float) -> int:
    end, written = time.perf_counter() + seconds, 0

    async def put() -> None:
        nonlocal written
        while time.perf_counter() < end:
            await table.put(*next(writes))
            written += 1

    if work == "put":
        await asyncio.gather(*(put() for _ in range(CALLERS)))
    while time.perf_counter() < end:
        await table.put_many(dict(islice(writes, BULK_KEYS)))
        written += BULK_KEYS
    return written


async def measure_writers(address: str, keys: int, rounds: int, seconds: float) -> dict[str, list[float]]:
    """In keys a second. The time of a watched round runs until the watcher has had its last event."""
    samples: dict[str, list[float]] = {}
    writes, expected = {name: endless_writes(keys) for name in ("unwatched", "watched")}, 0
    with get_context("spawn").Pool(1) as pool:
        async with await partita.aio.connect(address, PATIENCE) as grid:
            pool.apply(Watcher.open, (address,))

            async def run(name: str, work: str) -> float:
                nonlocal expected
                table, started = grid.table(name), time.perf_counter()
                following = name == "watched" and pool.apply_async(Watcher.follow, (time.time() + seconds,))
                written = await write(table, work, writes[name], seconds)
                await table.put("end", b"")
                if following:
                    expected += written
                    if (events := following.get()) != expected:
                        raise BenchmarkError(f"the watcher got {events:,} events of {expected:,}")
                return written / (time.perf_counter() - started)

            # Until every key exists in both tables, so that all measured writes are alike.
            for name in writes:
                for _ in range(1000):
                    await run(name, "put_many")
                    if await grid.table(name).count() > keys:
                        break
            for number in range(rounds):
                for work in WORKS:
                    for name in list(writes)[:: 1 if number % 2 else -1]:
                        samples.setdefault(f"{work} {name}", []).append(await run(name, work))
            pool.apply(Watcher.close)
    return samples


def time_gets(table: partita.Table[Any], values: dict[str, bytes], seconds: float) -> float:
    """Seconds for each."""
    pairs, started, calls = cycle(values.items()), time.perf_counter(), 0
    while (elapsed := time.perf_counter() - started) < seconds:
        if any(table.get(key) != value for key, value in islice(pairs, 20)):
            raise BenchmarkError("a get gave a wrong value")
        calls += 20
    return elapsed / calls


def measure_gets(address: str, rounds: int, seconds: float) -> dict[str, list[float]]:
    values = dict(islice(endless_writes(CACHED_KEYS), CACHED_KEYS))
    samples: dict[str, list[float]] = {"remote": [], "hit": []}
    # The remote gets have a client of their own, so that no cache's upkeep could slow them.
    with partita.connect(address, PATIENCE) as plain:
        plain.table("read").put_many(values)
        for _ in range(rounds):
            samples["remote"].append(time_gets(plain.table("read"), values, seconds))
            with partita.connect(address, PATIENCE) as caching:
                cached: Any = caching.table("read", near_cache=CACHED_KEYS)
                give_up_at = time.monotonic() + PATIENCE
                while cached.near_cache.hits < CACHED_KEYS:
                    if cached.get_many(values) != values or time.monotonic() > give_up_at:
                        raise BenchmarkError("the near cache did not fill with the right values")
                samples["hit"].append(time_gets(cached, values, seconds))
    return samples


def measure(keys: int, rounds: int, seconds: float) -> dict[str, list[float]]:
    with LocalGrid(3) as local:
        return measure_on(local.address, keys, rounds, seconds)


def measure_on(address: str, keys: int, rounds: int, seconds: float) -> dict[str, list[float]]:
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        writers = runner.run(measure_writers(address, keys, rounds, seconds))
    return measure_gets(address, rounds, seconds) | writers


def table(samples: dict[str, list[float]]) -> str:
    median = {name: statistics.median(values) for name, values in samples.items()}

    def row(work: str, name: str, ratio: str = "–", target: str = "–", met: bool | None = None) -> str:
        scale, unit = (1e6, "µs") if name in ("remote", "hit") else (1, "keys/s")
        low, middle, high = (
            f"{scale * s:,.{int(scale * s < 100)}f}"
            for s in (min(samples[name]), median[name], max(samples[name]))
        )
        verdict = yes_or_no(met)
        return f"| {work} | {middle} {unit} ({low}–{high}) | {ratio} | {target} | {verdict} |"

    faster = median["remote"] / median["hit"]
    lines = [
        "| work | figure | ratio | target | met |\n| --- | --- | --- | --- | --- |",
        row("one blocking caller, a remote get", "remote"),
        row("the same, from the near cache", "hit", f"{faster:.0f} × faster", "at least 50 ×", faster >= 50),
    ]
    for work, text in WORKS.items():
        cost = 1 - median[f"{work} watched"] / median[f"{work} unwatched"]
        lines += (
            row(text, f"{work} unwatched"),
            row(
                "the same, with a watcher",
                f"{work} watched",
                f"costs {cost:.0%}",
                "at most 25%",
                cost <= 0.25,
            ),
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-watches ARGS=", description=__doc__)
    parser.add_argument("--keys", type=int, default=100_000, help="that the writers overwrite")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=2.0, help="of each kind of work in each round")
    flags = parser.parse_args()
    if flags.keys < 10 * BULK_KEYS or flags.rounds < 1 or not flags.seconds >= 0.1:
        parser.error(f"give at least {10 * BULK_KEYS:,} keys, 1 round and 0.1 seconds")
    setting = machine.describe()["Machine"]
    print(
        table(measure(flags.keys, flags.rounds, flags.seconds)), f"{flags.keys:,} keys. {setting}", sep="\n\n"
    )


if __name__ == "__main__":
    main()
