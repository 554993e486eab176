"""The loops that are timed. Each takes a client, what its system holds and a stopwatch.

All are closed loops: a caller makes its next call when the last has returned. Every system gets the same keys
in the same order. Whatever can be prepared is prepared before the clock starts. Every read is checked, and
what was written is read back after the clock has stopped.
"""

import asyncio
import itertools
import random
from collections.abc import Awaitable, Callable
from functools import cache
from time import perf_counter

from benchmarks.data import Contents, batches, check, mismatch, read_back
from benchmarks.history import Call, check_history
from benchmarks.stopwatch import Stopwatch, Timing
from benchmarks.systems.base import Client

Workload = Callable[[Client, Contents, Stopwatch], Awaitable[Timing]]

ZIPFIAN_CONSTANT = 0.99  # YCSB's.
DRAWS = 400_000


def shuffled(contents: Contents) -> list[str]:
    return random.Random(0).sample(list(contents.values), len(contents.values))


@cache
def _zipfian_indexes(count: int) -> list[int]:
    """The popular ones are scattered, as in YCSB."""
    draw = random.Random(0)
    weights = list(itertools.accumulate(rank**-ZIPFIAN_CONSTANT for rank in range(1, count + 1)))
    return draw.choices(draw.sample(range(count), count), cum_weights=weights, k=min(DRAWS, 4 * count))


def zipfian(contents: Contents) -> list[str]:
    return list(map(list(contents.values).__getitem__, _zipfian_indexes(len(contents.values))))


async def get_many(client: Client, contents: Contents, watch: Stopwatch) -> Timing:
    """One caller, over all keys evenly."""
    calls = [(batch, [contents.values[key] for key in batch]) for batch in batches(shuffled(contents))]
    done, durations, stop_at = 0, [], watch.start()
    for batch, expected in itertools.cycle(calls):
        start = perf_counter()
        check(batch, await client.get_many(batch), expected)
        done += len(batch)
        durations.append((end := perf_counter()) - start)
        if end >= stop_at:
            break
    return watch.stop(done)._replace(durations=durations)


async def put_many(client: Client, contents: Contents, watch: Stopwatch) -> Timing:
    """One caller, over all keys evenly."""
    groups = list(batches(shuffled(contents)))
    # Two stamps in turn, so that every write changes the value.
    stamps = next(contents.stamps), next(contents.stamps)
    calls = [{key: contents.value_of(key, stamp) for key in group} for stamp in stamps for group in groups]
    written, durations, stop_at = [], [], watch.start()
    for items in itertools.cycle(calls):
        start = perf_counter()
        await client.put_many(items)
        written.append(items)
        durations.append((end := perf_counter()) - start)
        if end >= stop_at:
            break
    timing = watch.stop(sum(map(len, written)))
    for items in written[-len(groups) :]:
        contents.values.update(items)
        await read_back(client, items)
    return timing._replace(durations=durations)


def ycsb(callers: int, put_share: float, draw_keys: Callable[[Contents], list[str]] = zipfian) -> Workload:
    """All callers draw from the same keys, so what they saw is checked afterwards, by its times."""

    async def run(client: Client, contents: Contents, watch: Stopwatch) -> Timing:
        get, put, value_of, stamps = client.get, client.put, contents.value_of, contents.stamps

        async def call(keys: list[str], mix: list[bool], values: list[object], times: list[float]) -> None:
            times.append(perf_counter())
            for key, is_put in itertools.cycle(zip(keys, mix)):
                if is_put:
                    values.append(value := value_of(key, next(stamps)))
                    await put(key, value)
                else:
                    values.append(await get(key))
                times.append(now := perf_counter())
                if now >= stop_at:
                    break

        order, draw = draw_keys(contents), random.Random(0).random
        mix = [draw() < put_share for _ in order]
        logs: list[tuple[list[str], list[bool], list[object], list[float]]] = [
            (order[caller::callers], mix[caller::callers], [], []) for caller in range(callers)
        ]
        tasks = [asyncio.create_task(call(*log)) for log in logs]
        stop_at = watch.start()
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
        timing = watch.stop(sum(len(log[2]) for log in logs))
        history = [
            Call(*fields)
            for keys, mix, values, times in logs
            for fields in zip(itertools.cycle(keys), itertools.cycle(mix), values, times, times[1:])
        ]
        await check_history(client, contents, history)
        return timing._replace(durations=[one.end - one.start for one in history])

    return run


async def lone_get(client: Client, contents: Contents, watch: Stopwatch) -> Timing:
    order, durations = zipfian(contents), []
    stop_at = watch.start()
    for key in itertools.cycle(order):
        start = perf_counter()
        found = await client.get(key)
        end = perf_counter()
        if found != contents.values[key]:
            raise mismatch(key, found, contents.values[key])
        durations.append(end - start)
        if end >= stop_at:
            break
    return watch.stop(len(durations))._replace(durations=durations)
