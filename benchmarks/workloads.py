"""The loops that are timed. Each takes a client, what its system holds and a duration, and returns a figure.

All are closed loops: a caller makes its next call when the last has returned. Keys come in one fixed shuffled
order, the same for every system. Whatever can be prepared is prepared before the clock starts. Every read is
compared with what was stored, and what was written is read back after the clock has stopped.
"""

import asyncio
import itertools
import random
import statistics
from collections.abc import Awaitable, Callable
from time import perf_counter

from benchmarks.data import Contents, batches, check, mismatch, read_back, value_of
from benchmarks.systems.base import Client

Workload = Callable[[Client, Contents, float], Awaitable[float]]

# A prime, so that a key isn't always read, or always written, as a caller goes round its keys.
MIX_LENGTH = 1_009


def shuffled(contents: Contents) -> list[str]:
    return random.Random(0).sample(list(contents.values), len(contents.values))


async def get_many(client: Client, contents: Contents, seconds: float) -> float:
    """Keys a second, for one caller."""
    calls = [(batch, [contents.values[key] for key in batch]) for batch in batches(shuffled(contents))]
    done, start = 0, perf_counter()
    for batch, expected in itertools.cycle(calls):
        check(batch, await client.get_many(batch), expected)
        done += len(batch)
        if (elapsed := perf_counter() - start) >= seconds:
            break
    return done / elapsed


async def put_many(client: Client, contents: Contents, seconds: float) -> float:
    """Keys a second, for one caller."""
    groups = list(batches(shuffled(contents)))
    # Two stamps in turn, so that every write changes the value.
    stamps = next(contents.stamps), next(contents.stamps)
    calls = [{key: value_of(key, stamp) for key in group} for stamp in stamps for group in groups]
    written, start = [], perf_counter()
    for items in itertools.cycle(calls):
        await client.put_many(items)
        written.append(items)
        if (elapsed := perf_counter() - start) >= seconds:
            break
    for items in written[-len(groups) :]:
        contents.values.update(items)
        await read_back(client, items)
    return sum(map(len, written)) / elapsed


def mixed(callers: int, put_share: float) -> Workload:
    """Calls a second, for all callers together. Each has keys of its own, so it knows their values."""

    async def run(client: Client, contents: Contents, seconds: float) -> float:
        get, put, values, stamps = client.get, client.put, contents.values, contents.stamps
        written: dict[str, bytes] = {}

        async def call(own: list[str], mix: list[bool]) -> int:
            done = 0
            for key, is_put in zip(itertools.cycle(own), itertools.cycle(mix)):
                if is_put:
                    values[key] = written[key] = value = value_of(key, next(stamps))
                    await put(key, value)
                elif (found := await get(key)) != values[key]:
                    raise mismatch(key, found, values[key])
                done += 1
                if perf_counter() >= stop_at:
                    break
            return done

        order, draw = shuffled(contents), random.Random(0).random
        mixes = [[draw() < put_share for _ in range(MIX_LENGTH)] for _ in range(callers)]
        tasks = [asyncio.create_task(call(order[index::callers], mix)) for index, mix in enumerate(mixes)]
        start = perf_counter()
        stop_at = start + seconds
        try:
            done = sum(await asyncio.gather(*tasks))
        finally:
            for task in tasks:
                task.cancel()
        elapsed = perf_counter() - start
        await read_back(client, written)
        return done / elapsed

    return run


async def get_latency(client: Client, contents: Contents, seconds: float) -> float:
    """The median get of one caller, in microseconds."""
    order, durations = shuffled(contents), []
    stop_at = perf_counter() + seconds
    for key in itertools.cycle(order):
        start = perf_counter()
        found = await client.get(key)
        end = perf_counter()
        if found != contents.values[key]:
            raise mismatch(key, found, contents.values[key])
        durations.append(end - start)
        if end >= stop_at:
            break
    return statistics.median(durations) * 1e6
