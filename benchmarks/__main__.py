"""The command: reads the flags, runs the experiments on one event loop, and prints the report.

Progress goes to stderr, so that stdout is just Markdown. A signal cancels the run, and each system ends its
own processes as the cancellation passes through it. A missed target is a result; a wrong value is a failure.
"""

import argparse
import asyncio
import json
import signal
import sys
from collections.abc import Sequence
from contextlib import aclosing
from dataclasses import replace
from pathlib import Path

import uvloop

from benchmarks import machine, report
from benchmarks.experiments import EXPERIMENTS
from benchmarks.plan import FULL, QUICK, BenchmarkError, Plan
from benchmarks.results import Sample, summarize
from benchmarks.rows import ROWS, Row
from benchmarks.systems import echo, hazelcast_cluster, ignite_cluster, partita_grid, redis_cluster
from benchmarks.systems.base import System
from partita import PartitaError
from partita_server.local import LocalGridError

MAX_SECONDS = 600
OURS = {"grpc": partita_grid.SYSTEM, "direct": partita_grid.DIRECT_SYSTEM}
SYSTEMS = OURS | {
    "redis": redis_cluster.SYSTEM,
    "hazelcast": hazelcast_cluster.SYSTEM,
    "ignite": ignite_cluster.SYSTEM,
    "echo": echo.SYSTEM,
}


def parse_flags(arguments: Sequence[str] | None) -> argparse.Namespace:
    names = [row.name for row in ROWS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measures Partita and peers.")
    add = parser.add_argument
    add("--only", action="append", choices=names, metavar="ROW", help=f"may be repeated: {', '.join(names)}")
    add("--system", action="append", choices=SYSTEMS, help="may be repeated; by default, all")
    add("--quick", action="store_true", help="small sizes and one round: shows only that it all works")
    add("--rounds", type=int, help=f"runs a row (default: {FULL.rounds} for speed, else {FULL.slow_rounds})")
    add("--seconds", type=float, help=f"length of one run of a speed row (default: {FULL.seconds:g})")
    add("--json", type=Path, metavar="FILE", help="also write the results there, with every sample")
    flags = parser.parse_args(arguments)
    if flags.rounds is not None and flags.rounds < 1:
        parser.error("--rounds must be at least 1")
    if flags.seconds is not None and not 0 < flags.seconds <= MAX_SECONDS:
        parser.error(f"--seconds must be above 0 and at most {MAX_SECONDS}")
    if flags.json and (flags.json.is_dir() or not flags.json.parent.is_dir()):
        parser.error(f"--json: {flags.json} is not a file in an existing folder")
    return flags


def plan_from(flags: argparse.Namespace) -> Plan:
    plan = QUICK if flags.quick else FULL
    return replace(
        plan,
        rounds=flags.rounds or plan.rounds,
        slow_rounds=flags.rounds or plan.slow_rounds,
        seconds=flags.seconds or plan.seconds,
    )


async def collect(plan: Plan, rows: Sequence[Row], systems: Sequence[System]) -> list[Sample]:
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Only once: a second Ctrl-C must not cut the cleaning up short.
        asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    samples = []
    for name, experiment in EXPERIMENTS.items():
        if wanted := {row.name: row for row in rows if row.experiment == name}:
            async with aclosing(experiment(plan, list(wanted.values()), systems)) as run:
                async for sample in run:
                    if sample.row in wanted:
                        samples.append(sample)
                        print(report.progress(wanted[sample.row], sample), file=sys.stderr)
    return samples


def main(arguments: Sequence[str] | None = None) -> int:
    flags = parse_flags(arguments)
    plan = plan_from(flags)
    rows = [row for row in ROWS if not flags.only or row.name in flags.only]
    needed = SYSTEMS if any(row.compared for row in rows) else OURS
    systems = [system for name, system in needed.items() if not flags.system or name in flags.system]
    try:
        # First, so that a peer that isn't installed is found out before anything starts.
        setting = machine.describe() | {system.name: system.describe() for system in systems}
        samples = uvloop.run(collect(plan, rows, systems))
        results = [summarize(row, samples) for row in rows]
        print(report.markdown(results, plan, setting))
        if flags.json:
            flags.json.write_text(json.dumps(report.document(results, plan, setting), indent=2) + "\n")
    except (BenchmarkError, PartitaError, LocalGridError, OSError) as error:
        print(f"benchmark failed: {error}", file=sys.stderr)
        return 1
    except (asyncio.CancelledError, KeyboardInterrupt):
        print("benchmark interrupted", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
