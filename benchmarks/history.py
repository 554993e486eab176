"""Checks what concurrent callers saw. Each write has a value of its own, so a read names the write that it
saw.

A read is wrong if no write has its value, if that write began after the read ended, or if another write came
wholly between the two.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from time import perf_counter
from typing import NamedTuple

from benchmarks.data import Contents, batches, check, mismatch
from benchmarks.systems.base import Client


class Call(NamedTuple):
    key: str
    is_put: bool
    value: object
    start: float
    end: float


def _check_key(first_value: bytes, writes: list[Call], reads: list[Call]) -> None:
    writes = sorted(writes, key=lambda write: write.start)
    starts = [write.start for write in writes]
    # The earliest end among each write and all that began later.
    ends = [*list(accumulate((write.end for write in reversed(writes)), min))[::-1], math.inf]
    times: dict[object, tuple[float, float]] = {write.value: (write.start, write.end) for write in writes}
    times[first_value] = -math.inf, -math.inf
    for read in reads:
        start, end = times.get(read.value, (math.inf, math.inf))
        if start > read.end or ends[bisect_right(starts, end)] < read.start:
            done = [write.value for write in writes if write.end < read.start]
            raise mismatch(read.key, read.value, done[-1] if done else first_value)


async def check_history(client: Client, contents: Contents, history: Sequence[Call]) -> None:
    """Reads back what was written, and brings `contents` up to date."""
    calls: dict[str, tuple[list[Call], list[Call]]] = {call.key: ([], []) for call in history if call.is_put}
    for call in history:
        if call.key in calls:
            calls[call.key][not call.is_put].append(call)
        else:
            check([call.key], [call.value], [contents.values[call.key]])
    for batch in batches(calls):
        now = perf_counter()
        for key, found in zip(batch, await client.get_many(batch), strict=True):
            writes, reads = calls[key]
            _check_key(contents.values[key], writes, [*reads, Call(key, False, found, now, now)])
            assert isinstance(found, bytes)
            contents.values[key] = found
