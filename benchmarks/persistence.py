"""Durable bulk puts beside Redis Cluster, a restart with a million entries, and what a host fetches after an
absence. Every entry is read back. The data goes to $TMPDIR. Prints Markdown.
"""

import argparse
import asyncio
import hashlib
import random
import re
import statistics
import subprocess
import time
from collections.abc import Iterable, Sequence
from contextlib import aclosing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import uvloop

import partita
from benchmarks import machine
from benchmarks.data import KEY_BYTES, VALUE_BYTES, VerificationError, batches, keys
from benchmarks.experiments import speed
from benchmarks.plan import FULL, BenchmarkError
from benchmarks.report import yes_or_no
from benchmarks.results import summarize
from benchmarks.rows import ROWS
from benchmarks.systems import partita_grid, redis_cluster
from partita_server import LocalGrid

PATIENCE = 120.0
ALWAYS = {"appendonly": "yes", "appendfsync": "always"}
MISSED_SHARE = 0.01

Samples = dict[str, list[float]]


async def measure_puts(rounds: int, seconds: float) -> Samples:
    systems = [
        replace(partita_grid.SYSTEM, start=partial(partita_grid.start, "sync")),
        replace(redis_cluster.SYSTEM, start=partial(redis_cluster.start, ALWAYS)),
    ]
    row, plan = (
        next(row for row in ROWS if row.name == "put_many"),
        replace(FULL, rounds=rounds, seconds=seconds),
    )
    async with aclosing(speed.run(plan, [row], systems)) as runs:
        best = summarize(row, [sample async for sample in runs]).best
    return {name: list(best[system.name].spread.samples) for name, system in zip(("puts", "redis"), systems)}


class Rows:
    """Values that do not compress, and that tell how often they were written."""

    def __init__(self, table: partita.Table[Any], count: int) -> None:
        self.names = list(keys(count))
        self._table = table
        self._turns: dict[str, int] = {}
        self.write(self.names, turn=0)

    def _value(self, key: str) -> bytes:
        return hashlib.shake_128(f"{key}/{self._turns.get(key, 0)}".encode()).digest(VALUE_BYTES)

    def write(self, names: Sequence[str], turn: int) -> None:
        self._turns.update(dict.fromkeys(names if turn else (), turn))
        for batch in batches(names):
            self._table.put_many({key: self._value(key) for key in batch})

    def check(self) -> None:
        for batch in batches(self.names):
            if self._table.get_many(batch) != {key: self._value(key) for key in batch}:
                raise VerificationError(f"some entry from {batch[0]} on is wrong or missing")


def _time_restart(local: LocalGrid, table: partita.Table[Any], entries: int) -> float:
    """From the start of the processes until every partition answers."""
    for host in (hosts := local.hosts):
        host.kill()
    started = time.perf_counter()
    for host in hosts:
        local.restart(host)
    if table.count() != entries:
        raise VerificationError("some entries are gone")
    return time.perf_counter() - started


def measure_restarts(entries: int, rounds: int) -> Samples:
    with LocalGrid(1, persistence="sync") as local, partita.connect(local.address, PATIENCE) as grid:
        rows = Rows(table := grid.table("rows"), entries)
        seconds = [_time_restart(local, table, entries) for _ in range(rounds)]
        rows.check()
    return {"restart": seconds}


def _loopback_bytes() -> int:
    lines: Iterable[str] = Path("/proc/net/dev").read_text().splitlines()
    return next(int(line.split(":")[1].split()[0]) for line in lines if line.strip().startswith("lo:"))


def _connection_bytes(pid: int) -> int:
    """Both ways, on all the open TCP connections of a process."""
    listed = subprocess.run(["ss", "-tinpHO"], capture_output=True, text=True, check=True).stdout
    own = "".join(line for line in listed.splitlines() if f"pid={pid}," in line)
    if not own:
        raise BenchmarkError("ss shows no connection of the host")
    return sum(map(int, re.findall(r"bytes_(?:sent|received):(\d+)", own)))


def _wait_quietly(local: LocalGrid) -> None:
    """Each look at the status makes traffic of its own."""
    for _ in range(int(PATIENCE)):
        time.sleep(1)
        with suppress(TimeoutError):
            return local.wait_balanced(timeout=0)
    raise BenchmarkError("the grid does not become balanced")


def measure_absences(entries: int, rounds: int) -> Samples:
    """Each of three hosts has that many."""
    samples: Samples = {"share": [], "all traffic": [], "return": [], "full restart": [], "disk": []}
    with LocalGrid(3, persistence="sync") as local, partita.connect(local.address, PATIENCE) as grid:
        rows, host = Rows(table := grid.table("rows"), entries * 3 // 2), local.hosts[0]
        for turn in range(1, rounds + 1):
            host.kill()
            rows.write(random.Random(turn).sample(rows.names, int(len(rows.names) * MISSED_SHARE)), turn)
            local.wait_balanced(PATIENCE)
            before, started = _loopback_bytes(), time.perf_counter()
            local.restart(host)
            _wait_quietly(local)
            sent, seconds = _loopback_bytes() - before, time.perf_counter() - started
            transferred = _connection_bytes(host.pid)
            own = next(listed for listed in grid.status()["hosts"] if listed["name"] == host.name)
            data_bytes = (own["entries"] + own["backup_entries"]) * (KEY_BYTES + VALUE_BYTES)
            samples["share"].append(100 * transferred / data_bytes)
            samples["all traffic"].append(100 * sent / data_bytes)
            samples["disk"].append(own["disk_bytes"] / data_bytes)
            samples["return"].append(seconds)
            rows.check()
            samples["full restart"].append(_time_restart(local, table, len(rows.names)))
            local.wait_balanced(PATIENCE)
        rows.check()
    return samples


def table(samples: Samples) -> str:
    def row(work: str, name: str, unit: str, target: str = "–", met: bool | None = None) -> str:
        values = samples[name]
        low, middle, high = (
            f"{v:,.{int(v < 100)}f}" for v in (min(values), statistics.median(values), max(values))
        )
        verdict = yes_or_no(met)
        return f"| {work} | {middle} {unit} ({low}–{high}) | {target} | {verdict} |"

    ratio = statistics.median(samples["puts"]) / statistics.median(samples["redis"])
    return "\n".join(
        [
            "| work | figure | target | met |\n| --- | --- | --- | --- |",
            row("Redis Cluster, `appendfsync always`, 1,000 keys", "redis", "keys/s"),
            row(f"`put_many` under `sync`: {ratio:.2f} × that", "puts", "keys/s", "at least 1 ×", ratio >= 1),
            row(
                "a lone host serves after SIGKILL", "restart", "s", "under 15 s", max(samples["restart"]) < 15
            ),
            row("three hosts serve after SIGKILL of all", "full restart", "s"),
            row(
                "to and from a host that missed 1% of the entries",
                "share",
                "% of its data",
                "under 5%",
                max(samples["share"]) < 5,
            ),
            row("all traffic meanwhile, with everybody's maps", "all traffic", "% of its data"),
            row("that host has all its partitions again", "return", "s"),
            row("its folder", "disk", "× its data"),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-persistence ARGS=", description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000, help="on a host that restarts")
    parser.add_argument("--rounds", type=int, default=3, help="of each restart; the puts get two more")
    parser.add_argument("--seconds", type=float, default=3.0, help="of puts in each round")
    flags = parser.parse_args()
    if flags.entries < 1000 or flags.rounds < 1 or not flags.seconds >= 0.1:
        parser.error("give at least 1,000 entries, 1 round and 0.1 seconds")
    setting = machine.describe()["Machine"]
    redis_cluster.describe()  # It tells what to install.
    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        samples = runner.run(measure_puts(flags.rounds + 2, flags.seconds))
    samples |= measure_restarts(flags.entries, flags.rounds) | measure_absences(flags.entries, flags.rounds)
    print(table(samples), f"{flags.entries:,} entries a host. {setting}", sep="\n\n")


if __name__ == "__main__":
    main()
