"""Waits that have a limit, and that Ctrl-C can end."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from benchmarks.plan import BenchmarkError

T = TypeVar("T")

POLL_SECONDS = 0.05
LIMIT_SECONDS = 180.0


async def until(condition: Callable[[], bool | Awaitable[bool]], what: str) -> None:
    give_up_at = time.monotonic() + LIMIT_SECONDS
    while not (met if isinstance(met := condition(), bool) else await met):
        if time.monotonic() > give_up_at:
            raise BenchmarkError(f"waited {LIMIT_SECONDS:g} s in vain for {what}")
        await asyncio.sleep(POLL_SECONDS)


async def in_thread(call: Callable[[], T]) -> T:
    """Runs a short blocking call without stalling the callers that are being timed."""
    future = asyncio.ensure_future(asyncio.to_thread(call))
    try:
        return await asyncio.shield(future)
    finally:
        # Even when cancelled: the thread could otherwise start a process after the cleaning up.
        await asyncio.wait([future])
