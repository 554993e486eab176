"""A grid of processes gives SQLite's answers: through every client, with indexes, and through a failover."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import partita
from partita_server import LocalGrid
from tests.sql import datasets, documents
from tests.sql.real_grid import CLIENTS, asking, load_airports, load_random, load_tpch
from tests.sql.reference import Case
from tests.support import FEW, frozen, metric, wait_for

SEED = 2
ENTRIES_READ = "partita_query_entries_total"


@pytest.fixture(scope="module")
def local():
    with LocalGrid(hosts=3, config=FEW) as running:
        yield running


@pytest.fixture(scope="module")
def grid(local):
    with partita.connect(local.address, timeout=60) as client:
        yield client


@pytest.fixture(scope="module")
def loaded(grid, tmp_path_factory):
    reference, cases = load_random(grid, SEED)
    load_tpch(grid, reference, tmp_path_factory.mktemp("tpch"))
    return reference, cases


def entries_read(hosts):
    return sum(metric(host, ENTRIES_READ) for host in hosts)


def check_without_and_with_indexes(local, grid, reference, cases, indexes):
    """The clients take turns. Returns how many entries were read without the indexes, and with them."""
    counts = []
    for fields in ({}, indexes):
        for table, names in fields.items():
            for name in names:
                grid.create_index(table, name)
        before = entries_read(local.hosts)
        for turn, client in enumerate(CLIENTS, len(counts)):
            with asking(client, local.hosts[0].address) as ask:
                for case in cases[turn % len(CLIENTS) :: len(CLIENTS)]:
                    reference.check(case, ask(case))
        counts.append(entries_read(local.hosts) - before)
    return counts


@pytest.mark.long
def test_airports(local, grid, loaded):
    load_airports(grid, reference := loaded[0])
    indexes = {"airports": datasets.AIRPORT_INDEXES}
    scanned, indexed = check_without_and_with_indexes(local, grid, reference, datasets.AIRPORT_CASES, indexes)
    assert indexed < scanned


@pytest.mark.long
def test_tpch(local, grid, loaded):
    cases, indexes = datasets.TPCH_CASES, datasets.TPCH_INDEXES
    scanned, indexed = check_without_and_with_indexes(local, grid, loaded[0], cases, indexes)
    assert indexed < scanned


@pytest.mark.long
def test_random_queries(local, grid, loaded):
    indexes = dict.fromkeys(documents.TABLES, documents.INDEXES)
    scanned, indexed = check_without_and_with_indexes(local, grid, *loaded, indexes)
    assert indexed < scanned


def test_a_star_too_large_to_hold_back_has_the_fields_of_its_last_rows(grid):
    grid.table("wide").put_many({n: {"n": n, "text": "x" * 20_000, f"f{n // 599}": 1} for n in range(600)})
    rows = grid.sql("SELECT * FROM wide ORDER BY n")
    assert rows.columns == ["n", "text", "f0", "f1"]
    assert [(row[0], row[3]) for row in rows] == [(n, 1 if n == 599 else None) for n in range(600)]


class Asker:
    """Asks the cases round and round from when it is told to, and notes the times."""

    def __init__(self, client, address, cases):
        self.client, self.address, self.cases = client, address, cases
        self.is_ready, self.has_begun = threading.Event(), threading.Event()
        self.answers = []

    def run(self, go, stop):
        with asking(self.client, self.address) as ask:
            ask(self.cases[0])
            self.is_ready.set()
            go.wait()
            for case in itertools.takewhile(lambda _: not stop.is_set(), itertools.cycle(self.cases)):
                began = time.monotonic()
                self.has_begun.set()
                self.answers.append((case, ask(case), began, time.monotonic()))


def test_answers_stay_the_same_while_a_host_dies_and_another_joins(local, grid, loaded):
    reference, random_cases = loaded
    cases = [case for pair in zip(itertools.cycle(datasets.TPCH_CASES), random_cases[:8]) for case in pair]
    *survivors, victim = local.hosts
    askers = [Asker(client, survivors[0].address, cases) for client in CLIENTS]
    go, stop = threading.Event(), threading.Event()
    # With a LIMIT, partitions are asked as the rows are read. So this one has most of them still to come.
    streamed = Case("SELECT o_orderkey, o_totalprice FROM orders LIMIT 1000000")
    first_row = next(stream := grid.sql(streamed.text))
    with ThreadPoolExecutor(len(askers)) as pool:
        runs = [pool.submit(asker.run, go, stop) for asker in askers]

        def until(condition):
            wait_for(lambda: any(run.done() for run in runs) or all(map(condition, askers)), 120)

        try:
            until(lambda asker: asker.is_ready.is_set())
            before = entries_read(survivors)
            with frozen(victim):
                go.set()
                until(lambda asker: asker.has_begun.is_set())
                wait_for(lambda: entries_read(survivors) > before)
                killed_at = time.monotonic()
                victim.kill()
            reference.check(streamed, [first_row, *stream])
            until(lambda asker: asker.answers)
            joined_at, joiner = time.monotonic(), local.add_host()
            local.wait_balanced(120)
            balanced_at = time.monotonic()
            until(lambda asker: len(asker.answers) >= len(cases) and asker.answers[-1][2] > balanced_at)
        finally:
            stop.set()
            go.set()
    for asker, run in zip(askers, runs):
        run.result()
        for case, rows, _, _ in asker.answers:
            reference.check(case, rows)
        assert asker.answers[0][2] < killed_at < asker.answers[0][3]
        assert any(began < balanced_at and ended > joined_at for _, _, began, ended in asker.answers)
    assert entries_read([joiner]) > 0
