"""Queries on a million documents: routed and indexed ones against a full scan, a full-scan aggregate
against a plain loop, and gets beside a scan. Every answer is checked. Prints Markdown.
"""

import argparse
import asyncio
import random
import statistics
import time
from collections import Counter
from collections.abc import Callable
from multiprocessing import get_context
from typing import Any

import msgspec

import partita
from benchmarks import machine
from benchmarks.plan import BenchmarkError
from benchmarks.report import yes_or_no
from partita_server import LocalGrid

STATUSES = "new", "paid", "packed", "sent", "done"
ORDERS_PER_CUSTOMER = 10
SMALL_QUERIES = 50
GETTERS = 8
AGGREGATE = "SELECT status, count(*), sum(total) FROM orders GROUP BY status"


def make_orders(count: int) -> list[dict[str, Any]]:
    draw = random.Random(1)
    return [
        {
            "id": number,
            "customer": (customer := draw.randrange(count // ORDERS_PER_CUSTOMER)),
            "status": draw.choice(STATUSES),
            "total": draw.randrange(100_000),
            # The same groups as the customers', so that all three ways of asking have one answer.
            "account": f"account-{customer}",
            "unindexed": f"account-{customer}",
            "placed_at": f"2026-{draw.randint(1, 12):02}-{draw.randint(1, 28):02}T12:00:00Z",
        }
        for number in range(count)
    ]


def plain_loop(texts: list[bytes]) -> list[tuple[Any, ...]]:
    decode, counts, sums = (
        msgspec.json.Decoder().decode,
        dict.fromkeys(STATUSES, 0),
        dict.fromkeys(STATUSES, 0),
    )
    for text in texts:
        order = decode(text)
        counts[order["status"]] += 1
        sums[order["status"]] += order["total"]
    return [(status, counts[status], sums[status]) for status in STATUSES]


def timed(call: Callable[..., Any], expected: Any, *arguments: Any) -> float:
    started = time.perf_counter()
    rows = list(call(*arguments))
    seconds = time.perf_counter() - started
    if sorted(rows) != sorted(expected):
        raise BenchmarkError(f"a wrong answer to {arguments[:1]!r:.100}: {rows!r:.200}")
    return seconds


def get_latencies(address: str, keys: list[partita.Key], seconds: float) -> list[float]:
    async def measure() -> list[float]:
        async with await partita.aio.connect(address) as grid:
            orders, latencies = grid.table("orders"), []
            await orders.get_many(keys)
            end = time.perf_counter() + seconds

            async def get_until_the_end() -> None:
                while (started := time.perf_counter()) < end:
                    if (await orders.get(key := random.choice(keys)) or {}).get("id") != key.id:
                        raise BenchmarkError("a get gave a wrong value")
                    latencies.append(time.perf_counter() - started)

            await asyncio.gather(*(get_until_the_end() for _ in range(GETTERS)))
            return latencies

    return asyncio.run(measure())


def measure(count: int, rounds: int, seconds: float) -> dict[str, list[float]]:
    orders = make_orders(count)
    texts, totals = list(map(msgspec.json.encode, orders)), Counter[int]()
    for order in orders:
        totals[order["customer"]] += order["total"]
    keys = [partita.Key(order["id"], order["customer"]) for order in orders[:5000]]
    expected, customers = plain_loop(texts), list(totals)
    samples: dict[str, list[float]] = {
        name: [] for name in ("scan", "routed", "indexed", "aggregate", "loop", "p99")
    }
    with (
        get_context("spawn").Pool(1) as pool,
        LocalGrid(3) as local,
        partita.connect(local.address, 60) as grid,
    ):
        grid.create_table("orders", id_field="id", routing_field="customer", indexes=["account"])
        grid.table("orders").write_many(orders)
        del orders

        def total_by(field: str) -> float:
            customer = random.choice(customers)
            value = customer if field == "customer" else f"account-{customer}"
            return timed(
                grid.sql, [(totals[customer],)], f"SELECT sum(total) FROM orders WHERE {field} = ?", value
            )

        for warmed_up in range(rounds + 1):
            run = {
                "scan": total_by("unindexed"),
                "routed": statistics.median(total_by("customer") for _ in range(SMALL_QUERIES)),
                "indexed": statistics.median(total_by("account") for _ in range(SMALL_QUERIES)),
                "aggregate": timed(grid.sql, expected, AGGREGATE),
                "loop": timed(plain_loop, expected, texts),
            }
            gets = pool.apply_async(get_latencies, (local.address, keys, seconds))
            while not gets.ready():
                timed(grid.sql, expected, AGGREGATE)
            run["p99"] = statistics.quantiles(gets.get(), n=100)[-1]
            for name, value in run.items() if warmed_up else ():
                samples[name].append(value)
    return samples


def table(samples: dict[str, list[float]]) -> str:
    median = {name: statistics.median(values) for name, values in samples.items()}

    def row(work: str, name: str, ratio: str = "–", target: str = "–", met: bool | None = None) -> str:
        low, middle, high = (
            f"{1000 * s:,.{int(s < 0.1)}f}" for s in (min(samples[name]), median[name], max(samples[name]))
        )
        verdict = yes_or_no(met)
        return f"| {work} | {middle} ms ({low}–{high}) | {ratio} | {target} | {verdict} |"

    def faster(work: str, name: str) -> str:
        ratio = median["scan"] / median[name]
        return row(work, name, f"{ratio:.0f} × faster", "at least 100 ×", ratio >= 100)

    slower = median["aggregate"] / median["loop"]
    lines = (
        "| work | time | ratio | target | met |\n| --- | --- | --- | --- | --- |",
        row("one customer's total, by a full scan", "scan"),
        faster("the same, routed", "routed"),
        faster("the same, by an index on every partition", "indexed"),
        row("a plain Python loop: count and sum by status", "loop"),
        row("the same in SQL", "aggregate", f"{slower:.2f} × its time", "at most 2 ×", slower <= 2),
        row(
            f"p99 of {GETTERS} callers' gets, while that query runs",
            "p99",
            "–",
            "under 50 ms",
            max(samples["p99"]) < 0.05,
        ),
    )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-queries ARGS=", description=__doc__)
    parser.add_argument("--documents", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=3.0, help="of gets in each round")
    flags = parser.parse_args()
    if flags.documents < ORDERS_PER_CUSTOMER or flags.rounds < 1 or not flags.seconds >= 0.1:
        parser.error("give at least 10 documents, 1 round and 0.1 seconds")
    setting = machine.describe()["Machine"]
    print(
        table(measure(flags.documents, flags.rounds, flags.seconds)),
        f"{flags.documents:,} documents. {setting}",
        sep="\n\n",
    )


if __name__ == "__main__":
    main()
