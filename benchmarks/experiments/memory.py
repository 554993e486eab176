"""Memory per stored copy: how much the memory of all servers grows, over the copies that they gain.

Each run has new servers, since an allocator keeps what an earlier run freed. The first reading follows a
first batch, so that connections and code loaded on first use are not charged to the entries. Loading stops
now and then for the backups to catch up, so that no replication buffer swells.
"""

import asyncio
from collections.abc import AsyncGenerator, Sequence

from benchmarks.data import BATCH_KEYS, VALUE_BYTES, VerificationError, first_values, read_back
from benchmarks.plan import BenchmarkError, Plan
from benchmarks.results import Sample
from benchmarks.rows import Row
from benchmarks.systems.base import DIRECT, ECHO, Cluster, System

COPIES_OF_AN_ENTRY = 2
BATCHES_BETWEEN_STOPS = 25
# Time for a table that has just grown to finish its rehashing, and for the servers' counts to come in.
REST_SECONDS = 1.5
# All copies are counted; reading all of them back as well would double the time.
READ_BACK_EVERY = 20


async def _reading(cluster: Cluster) -> dict[str, int]:
    await cluster.settle()
    await asyncio.sleep(REST_SECONDS)
    return {"held": await cluster.held_bytes(), **await cluster.accounted_bytes()}


async def _measure(system: System, entries: int) -> dict[str, float]:
    async with system.start() as cluster:
        loading = first_values(entries)
        await cluster.client.put_many(next(loading))
        before, spot_checks = await _reading(cluster), {}
        for index, items in enumerate(loading):
            await cluster.client.put_many(items)
            if index % READ_BACK_EVERY == 0:
                spot_checks.update(items)
            if index % BATCHES_BETWEEN_STOPS == 0:
                await cluster.settle()
        after = await _reading(cluster)
        if (copies := await cluster.copies()) != entries * COPIES_OF_AN_ENTRY:
            raise VerificationError(f"{system.name} holds {copies:,} copies of {entries:,} entries")
        await read_back(cluster.client, spot_checks)
    gained = copies - BATCH_KEYS * COPIES_OF_AN_ENTRY
    return {name: (after[name] - before[name]) / gained for name in after}


async def run(plan: Plan, rows: Sequence[Row], systems: Sequence[System]) -> AsyncGenerator[Sample, None]:
    """Once for each, since runs differ by under 2%. The link has no bearing on it."""
    for system in systems:
        if system.name not in (DIRECT, ECHO):
            growth = await _measure(system, plan.entries)
            if (held := growth.pop("held")) < VALUE_BYTES:
                raise BenchmarkError(
                    f"{system.name} can't hold a copy in {held:.0f} bytes; the reading is wrong"
                )
            details = {f"{name} (bytes a copy)": value for name, value in growth.items()}
            yield Sample("memory", system.name, held, details=details)
