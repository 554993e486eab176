"""A server ticks quickly while something goes on, and slowly otherwise: waking up is most of what an idle one
costs."""

import asyncio
from time import monotonic

LIVELY_SECONDS = 0.5


class Pacer:
    def __init__(self) -> None:
        self._lively_until = monotonic() + LIVELY_SECONDS
        # Until then, a stir would change little, and a busy caller may skip it.
        self.stirred_until = 0.0
        self._doze: asyncio.Future[None] | None = None

    def stir(self) -> None:
        self._lively_until = monotonic() + LIVELY_SECONDS
        self.stirred_until = self._lively_until - 0.8 * LIVELY_SECONDS
        self._wake()

    def _wake(self) -> None:
        if self._doze and not self._doze.done():
            self._doze.set_result(None)

    async def pause(self, quick: float, slow: float) -> None:
        if monotonic() < self._lively_until:
            await asyncio.sleep(quick)
            return
        loop = asyncio.get_running_loop()
        self._doze, timer = loop.create_future(), loop.call_later(slow, self._wake)
        try:
            await self._doze
        finally:
            timer.cancel()
