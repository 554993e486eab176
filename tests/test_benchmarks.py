"""The benchmark's arithmetic and its checks, on made-up samples and on a dict. Nothing here is timed."""

import asyncio
import json
from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from benchmarks import growth, persistence, queries, report, watches
from benchmarks.__main__ import main
from benchmarks.data import Contents, VerificationError
from benchmarks.history import Call, check_history
from benchmarks.plan import FULL, QUICK, BenchmarkError
from benchmarks.results import Result, Sample, Verdict, summarize
from benchmarks.rows import ROWS, Row
from benchmarks.stopwatch import Stopwatch
from benchmarks.systems.base import DIRECT, ECHO, GRPC, Client
from benchmarks.systems.echo import Echo
from benchmarks.systems.partita_grid import PartitaGrid
from benchmarks.systems.redis_cluster import RedisCluster
from benchmarks.writers import Writers
from partita import OutcomeUnknownError, UnavailableError

ROW = {row.name: row for row in ROWS}
SPEED_ROWS = [row for row in ROWS if row.workload]


def runs(row: str, system: str, *values: float, way: str = "", errors: int = 0) -> list[Sample]:
    return [Sample(row, system, value, way, errors) for value in values]


def result_of(*samples: Sample) -> Result:
    return summarize(ROW[samples[0].row], samples)


def test_the_ratio_is_of_medians_and_against_the_best_way_of_the_best_peer() -> None:
    result = result_of(
        *runs("get_many", GRPC, 900, 100, 600),
        *runs("get_many", "peer", 100, 100, 999, way="one call"),
        *runs("get_many", "peer", 190, 200, 210, way="a pipeline"),
        *runs("get_many", "slow peer", 150),
        *runs("get_many", DIRECT, 790),
        *runs("put_many", GRPC, 1),
    )
    assert result.verdicts == {GRPC: Verdict(3, "peer", True), DIRECT: Verdict(3.95, "peer", False)}
    text = report.markdown([result], FULL, {})
    assert "| 3.00 × peer; met (≥ 3) | 3.95 × peer; **missed** (≥ 4) |" in text
    assert "| 600 (100–900) | 200 (190–210) | 150 | 790 |" in text
    assert "did worse through one call, 100 keys/s (100–999)" in text


@pytest.mark.parametrize(
    ("row", "ours", "met"),
    [
        ("get_many", 300, True),
        ("get_many", 299.9, False),
        ("memory", 150, True),
        ("memory", 150.1, False),
        ("ycsb_c", 1, None),
    ],
)
def test_a_ratio_is_judged_in_the_rows_direction(row: str, ours: float, met: bool | None) -> None:
    assert result_of(*runs(row, GRPC, ours), *runs(row, "peer", 100)).verdicts[GRPC].met is met


def test_a_lone_call_is_set_against_the_echo_over_grpc_and_against_the_peers_otherwise() -> None:
    times = {GRPC: 500, DIRECT: 300, ECHO: 400, "peer": 200, "slow peer": 900}
    result = result_of(*(Sample("lone", system, value) for system, value in times.items()))
    assert result.verdicts == {GRPC: Verdict(1.25, ECHO, True), DIRECT: Verdict(1.5, "peer", False)}


def test_what_a_lone_call_is_set_against_may_use_both_kinds_of_client_too() -> None:
    ours, redis = PartitaGrid(Mock(), Mock(), Mock()), RedisCluster([], Mock(), Mock())
    for other in (redis, Echo(0, Mock(), Mock(), Mock())):
        assert other.ways("lone").keys() == ours.ways("lone").keys()
    assert redis.ways("blocking")


def test_a_pause_is_judged_by_the_worst_run_and_any_error_misses() -> None:
    assert result_of(*runs("kill", GRPC, 1, 1, 2.9)).verdicts[GRPC].met is True
    assert result_of(*runs("kill", GRPC, 1, 1, 3)).verdicts[GRPC].met is False
    failing = result_of(*runs("kill", GRPC, 1, 1, errors=2))
    assert failing.verdicts[GRPC].met is False
    assert "errors 4" in report.markdown([failing], FULL, {})


def test_the_report_tells_the_real_size_and_the_json_keeps_every_sample() -> None:
    result = result_of(*(Sample("join", GRPC, ms, details={"took (s)": ms / 10}) for ms in (30, 10, 20)))
    text = report.markdown([result], QUICK, {})
    assert f"{QUICK.entries:,} entries" in text and "took (s) 2 (1–3)" in text and "smaller" in text
    [row] = json.loads(json.dumps(report.document([result], QUICK, {})))["rows"]
    assert row["series"][0]["spread"] == {"median": 20, "low": 10, "high": 30, "samples": [30, 10, 20]}


class Honest:
    def __init__(self, contents: Contents) -> None:
        self.stored = dict(contents.values)
        self.client = Client(self.get, self.put, self.get_many, self.put_many)

    def read(self, key: str) -> bytes | None:
        return self.stored.get(key)

    def write(self, key: str, value: bytes) -> None:
        self.stored[key] = value

    async def get(self, key: str) -> bytes | None:
        await asyncio.sleep(0)
        return self.read(key)

    async def put(self, key: str, value: bytes) -> None:
        await asyncio.sleep(0)
        self.write(key, value)

    async def get_many(self, keys: list[str]) -> list[bytes | None]:
        return [self.read(key) for key in keys]

    async def put_many(self, items: dict[str, bytes]) -> None:
        for key, value in items.items():
            self.write(key, value)


class Empty(Honest):
    def read(self, key: str) -> bytes | None:
        return None


class MixesUpKeys(Honest):
    def read(self, key: str) -> bytes | None:
        return next(value for other, value in self.stored.items() if other != key)


class DropsOverwrites(Honest):
    def write(self, key: str, value: bytes) -> None:
        self.stored.setdefault(key, value)


class FailsEveryPut(Honest):
    async def put(self, key: str, value: bytes) -> None:
        if key[-1] in "02468":
            raise UnavailableError("refused")
        self.write(key, value)
        raise OutcomeUnknownError("applied, but who knows")


async def drive(row: Row, system: type[Honest]) -> float:
    assert row.workload
    contents = Contents(2_500)
    return (await row.workload(system(contents).client, contents, Stopwatch(0.02))).operations


@pytest.mark.parametrize("row", SPEED_ROWS, ids=lambda row: row.name)
async def test_a_workload_accepts_right_values_and_refuses_wrong_ones(row: Row) -> None:
    assert await drive(row, Honest) > 0
    for system in (Empty, MixesUpKeys):
        with pytest.raises(VerificationError, match="should hold"):
            await drive(row, system)


@pytest.mark.parametrize("name", ["put_many", "ycsb_b", "ycsb_a"])
async def test_a_workload_refuses_a_system_that_drops_writes(name: str) -> None:
    with pytest.raises(VerificationError):
        await drive(ROW[name], DropsOverwrites)


@pytest.mark.parametrize(
    ("seen", "start", "end", "is_right"),
    [
        ("first", 0, 1.5, True),
        ("one", 0, 1.5, True),
        ("one", 3.5, 6, True),
        ("two", 3.5, 6, True),
        ("first", 2.5, 6, False),
        ("one", 4.5, 6, False),
        ("two", 0, 2.5, False),
        ("never written", 0, 6, False),
    ],
)
async def test_a_concurrent_read_may_see_only_what_its_times_allow(seen, start, end, is_right) -> None:
    contents = Contents(["k"])
    contents.values["k"] = b"first"
    (system := Honest(contents)).write("k", b"two")
    history = [Call("k", True, b"one", 1, 2), Call("k", True, b"two", 3, 4)]
    with nullcontext() if is_right else pytest.raises(VerificationError):
        await check_history(system.client, contents, [*history, Call("k", False, seen.encode(), start, end)])
        assert contents.values == {"k": b"two"}


async def test_writers_notice_a_lost_write() -> None:
    with pytest.raises(VerificationError):
        async with Writers(DropsOverwrites(Contents(0)).client).running():
            pass


async def test_writers_count_errors_and_allow_for_unknown_outcomes(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("benchmarks.writers.PROOF_CALLS", 2)
    writers = Writers(FailsEveryPut(Contents(0)).client)
    async with writers.running():
        pass
    assert writers.errors == writers.calls > 0


def test_a_missing_redis_is_one_line(
    monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    monkeypatch.setenv("PATH", "")
    assert main(["--only", "get_many"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "install it with" in line


@pytest.mark.long
def test_the_query_benchmark_runs_refuses_a_wrong_answer_and_can_miss_its_targets() -> None:
    samples = queries.measure(2000, 1, 0.2)
    assert all(len(values) == 1 and values[0] > 0 for values in samples.values())
    with pytest.raises(BenchmarkError, match="wrong answer"):
        queries.timed(lambda: [(1,)], [(2,)])
    met = {
        "scan": [1.0],
        "routed": [0.01],
        "indexed": [0.001],
        "loop": [1.0],
        "aggregate": [2.0],
        "p99": [0.049],
    }
    missed = {**met, "scan": [0.09], "aggregate": [2.01], "p99": [0.01, 0.01, 0.05]}
    assert (queries.table(met).count("| yes |"), queries.table(missed).count("**no**")) == (4, 4)


@pytest.mark.long
def test_the_watch_benchmark_runs_and_can_miss_its_targets(shared, grid) -> None:
    samples = watches.measure_on(shared.address, 3000, 1, 0.1)
    for name in ("watched", "unwatched", "read"):
        grid.drop_table(name)
    assert len(samples) == 6 and all(len(values) == 1 and values[0] > 0 for values in samples.values())
    met = {name: [75.0 if " watched" in name else 100.0] for name in samples} | {"hit": [2.0]}
    missed = {name: [74.0 if " watched" in name else 100.0] for name in samples} | {"hit": [2.1]}
    assert (watches.table(met).count("| yes |"), watches.table(missed).count("**no**")) == (3, 3)


@pytest.mark.parametrize("turns", [[2], [1, 1], [1, 3], [1, None]])
def test_the_benchmarks_watcher_refuses_a_missed_or_repeated_event(turns) -> None:
    checker = watches.Checker()
    *right, wrong = [SimpleNamespace(key="k", value=turn and watches.value_of("k", turn)) for turn in turns]
    for event in right:
        checker.take(event)
    with pytest.raises(BenchmarkError, match="expected write"):
        checker.take(wrong)


def test_the_persistence_benchmark_can_miss_its_targets() -> None:
    others = {name: [1.0] for name in ("full restart", "all traffic", "return", "disk")} | {"redis": [100.0]}
    met = others | {"puts": [100.0], "restart": [1.0, 14.9], "share": [4.9]}
    missed = others | {"puts": [99.0], "restart": [1.0, 1.0, 15.0], "share": [5.0]}
    assert (persistence.table(met).count("| yes |"), persistence.table(missed).count("**no**")) == (3, 3)


@pytest.mark.long
def test_the_persistence_benchmark_runs() -> None:
    samples = persistence.measure_restarts(1000, 1) | persistence.measure_absences(1000, 1)
    assert len(samples) == 6 and all(values[0] > 0 for values in samples.values())


def test_the_growth_benchmark_can_miss_its_targets() -> None:
    def verdicts(growth_by: float, moved: float, kept: float) -> str:
        names = (*growth.WORKLOADS, "memory", "longest call")
        samples = {
            f"{size} {name}": [by] for name in names for size, by in (("small", 1), ("large", growth_by))
        }
        for link, more in ((GRPC, 1), (DIRECT, 2)):
            samples |= {
                f"{link} idle": [moved * more],
                f"{link} loaded": [1],
                f"{link} afterwards": [1],
                f"{link} kept": [kept * more],
            }
        return "".join(growth.growth_table(samples, 1) + growth.moves_table(samples))

    assert verdicts(1.1, 200_000, 0.5).count("| yes |") == verdicts(1.31, 199_999, 0.49).count("**no**") == 6


@pytest.mark.long
async def test_the_growth_benchmark_runs() -> None:
    samples = await growth.measure_growth(4000, 1, 0.1) | await growth.measure_moves(DIRECT, 4000, 1, 0.1)
    assert len(samples) == 14 and all(len(values) == 1 and values[0] > 0 for values in samples.values())
