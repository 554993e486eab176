"""The fixed set of seeds that every change must pass."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.simulation.__main__ import attempt
from tests.simulation.catching import find_seed
from tests.simulation.probes import PROBES
from tests.simulation.run import simulate

ROOT = Path(__file__).parents[2]
SEEDS, ALWAYS, SHARE = 500, 20, 20
HARD_PATHS = [
    *(name for name, *_ in PROBES),
    "partition back from a disk",
    "partition back from the newest of its disks",
    "unflushed writes dropped",
    "damaged folder set aside",
    "old copy of a folder put back",
    "host stopped for its disk",
    "operator stopped waiting",
    "failover",
    "hand-over",
    "move dropped half-way",
    "lost partition came back whole",
    "loss reset",
    "job taken",
    "async copy made",
    "async copy put in sync",
    "async copy adopted",
    "new epoch to drop a reader",
    "replicated table joined",
    "foreign partition removed",
    "number used again",
    "loss reset by its policy",
    "call ended as NotEnoughBackupsError",
    "call ended as ReadOnlyError",
    "transaction committed",
    "function returned",
    "snapshot read",
    "snapshot begun again",
    "watcher got a change",
    "watcher got a gap",
    "near cache answered",
    "query answered",
    "record restored from the hosts",
    "peer reported unreachable",
    "stale coordinator's write refused",
    "store write whose answer was lost",
    "stream relayed by a gateway",
    "batch stream on the direct link",
    "peer stream on the direct link",
    "peer link replaced with frames in flight",
    "call ended as OutcomeUnknownError",
]


def simulator(*arguments, **environment):
    command = [sys.executable, "-m", "tests.simulation", *arguments]
    run = subprocess.run(command, cwd=ROOT, env={**os.environ, **environment}, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.parametrize(
    "first",
    [pytest.param(first, marks=[pytest.mark.long] * (first >= ALWAYS)) for first in range(0, SEEDS, SHARE)],
)
def test_the_first_seeds_are_clean(first):
    outcomes = map(attempt, range(first, first + SHARE))
    assert {seed: failure for seed, _, failure in outcomes if failure} == {}


@pytest.mark.timeout(900)
@pytest.mark.long
def test_some_clean_seed_reaches_each_hard_path():
    reached = cache(lambda seed: simulate(seed).reached)
    for path in HARD_PATHS:
        find_seed(f"path: {path}", lambda seed, path=path: reached(seed)[path])


@pytest.mark.parametrize("seed", [11, pytest.param(12, marks=pytest.mark.long)])
def test_a_seed_replays_exactly_in_another_process(seed):
    first, second = (simulator(f"--seed={seed}", PYTHONHASHSEED=salt) for salt in "12")
    assert first == second
    assert "digest" in first and "FAULT" in first
