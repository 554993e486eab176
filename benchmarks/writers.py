"""Callers who keep writing while something happens to the grid, and note their longest call.

Each goes round keys of its own, which together cover every partition. A call that fails is timed like any
other, and counted. At the end, each key must hold its last acknowledged value, or one whose outcome
its caller could not know.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import perf_counter

from benchmarks.data import KEY_BYTES, batches, mismatch, value_of
from benchmarks.systems.base import Client
from benchmarks.waiting import POLL_SECONDS, until
from partita import OutcomeUnknownError, PartitaError

CALLERS = 32
# Some 30 keys for each of the 271 partitions.
KEYS_EACH = 256
# Too many for a caller to have missed a failed host by luck.
PROOF_CALLS = 50


class Writers:
    def __init__(self, client: Client) -> None:
        self.longest_seconds = 0.0
        self.errors = 0
        self._client = client
        self._calls = [0] * CALLERS
        self._keys = [f"live{index:0{KEY_BYTES - 4}}" for index in range(CALLERS * KEYS_EACH)]
        self._acknowledged = {key: value_of(key) for key in self._keys}
        self._unknown: dict[str, list[bytes]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping = False

    @property
    def calls(self) -> int:
        return sum(self._calls)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        await self._client.put_many(self._acknowledged)
        self._tasks = [asyncio.create_task(self._write(caller)) for caller in range(CALLERS)]
        try:
            await self.wait_progress()
            self.longest_seconds = 0.0  # That was the warm-up.
            yield
            # Calls under way are let finish: one of them may be the longest.
            self._stopping = True
            await asyncio.gather(*self._tasks)
        finally:
            for task in self._tasks:
                task.cancel()
        await self._verify()

    async def wait_progress(self) -> None:
        """Returns once every caller is getting answers."""
        goals = [calls + PROOF_CALLS for calls in self._calls]

        def reached() -> bool:
            for task in self._tasks:
                if task.done():
                    task.result()  # Raises what ended it.
            return all(calls >= goal for calls, goal in zip(self._calls, goals))

        await until(reached, "the writers to get answers")

    async def _write(self, caller: int) -> None:
        own = self._keys[caller::CALLERS]
        while not self._stopping:
            key = own[self._calls[caller] % KEYS_EACH]
            value = value_of(key, self._calls[caller] + 1)
            start, failed = perf_counter(), False
            try:
                await self._client.put(key, value)
                self._acknowledged[key] = value
            except PartitaError as error:
                failed = True
                if isinstance(error, OutcomeUnknownError):
                    self._unknown.setdefault(key, []).append(value)
            self.longest_seconds = max(self.longest_seconds, perf_counter() - start)
            self._calls[caller] += 1
            if failed:
                self.errors += 1
                await asyncio.sleep(POLL_SECONDS)  # A refusal that comes at once must not hog the loop.

    async def _verify(self) -> None:
        for batch in batches(self._keys):
            for key, found in zip(batch, await self._client.get_many(batch), strict=True):
                expected = self._acknowledged[key]
                if found != expected and found not in self._unknown.get(key, ()):
                    raise mismatch(key, found, expected)
