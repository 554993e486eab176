"""Gets the overview of the grid: from this coordinator if it leads, and else from the one that does.

Nothing is done while nobody looks. All viewers share one overview. It is made in slices, and the next not
until a multiple of the time that it took has passed, so viewers get a small share of the leader's loop
however many they are and however large the grid is.
"""

import asyncio
import math
from time import monotonic, thread_time
from typing import NamedTuple

import grpc

from partita.credentials import Credentials
from partita.errors import PartitaError, UnavailableError
from partita_server.coordinator.core import CoordinatorCore
from partita_server.coordinator.slices import Sliced
from partita_server.v1 import control_pb2 as pb
from partita_server.v1 import control_pb2_grpc

MIN_INTERVAL = 0.4
LOOP_SHARE = 0.03
LEADER_TIMEOUT = 3.0


class News(NamedTuple):
    """The last overview that could be had. It is shared between threads: do not change it."""

    overview: pb.GetOverviewResponse | None = None
    made_at: float = -math.inf
    # Why there is no newer one.
    problem: str = ""


async def _make(slices: Sliced[pb.GetOverviewResponse]) -> pb.GetOverviewResponse:
    seconds_used = 0.0
    while True:
        started = thread_time()
        try:
            next(slices)
        except StopIteration as end:
            overview: pb.GetOverviewResponse = end.value
            overview.interval_seconds = max(
                MIN_INTERVAL, (seconds_used + thread_time() - started) / LOOP_SHARE
            )
            return overview
        seconds_used += thread_time() - started
        await asyncio.sleep(0)


class Feed:
    def __init__(self, core: CoordinatorCore, name: str, credentials: Credentials) -> None:
        self.name = name
        self._core = core
        self._credentials = credentials
        self._news = News()
        self._due_at = -math.inf
        self._refreshing: asyncio.Task[None] | None = None
        self._channel: tuple[str, grpc.aio.Channel] | None = None

    async def answer_standby(self, request: object, call: object) -> pb.GetOverviewResponse:
        term, news = self._core.leading().record.term, await self.latest()
        if news.overview is None or news.overview.status.term != term:
            raise UnavailableError(f"{self.name} has only just begun to lead")
        response = pb.GetOverviewResponse()
        response.CopyFrom(news.overview)
        response.age_seconds = monotonic() - news.made_at
        return response

    async def latest(self) -> News:
        if self._refreshing is None or (self._refreshing.done() and monotonic() >= self._due_at):
            self._refreshing = asyncio.create_task(self._refresh())
        await asyncio.shield(self._refreshing)
        return self._news

    async def _refresh(self) -> None:
        began_at, leader, interval = monotonic(), self._core.leader, MIN_INTERVAL
        try:
            if leader:
                overview = await _make(leader.overview(began_at))
                self._news, interval = News(overview, began_at), overview.interval_seconds
            else:
                overview = await self._ask_leader()
                self._news = News(overview, monotonic() - overview.age_seconds)
        except PartitaError as error:
            self._news = self._news._replace(problem=str(error))
        self._due_at = monotonic() + interval

    async def _ask_leader(self) -> pb.GetOverviewResponse:
        if not (address := self._core.leaders_address):
            obstacle = self._core.restoration.obstacle if self._core.restoration else ""
            raise UnavailableError(obstacle or "no coordinator is known to lead the grid")
        if self._channel is None or self._channel[0] != address:
            await self.close()
            self._channel = address, self._credentials.channel(grpc.aio, address)
        ask = control_pb2_grpc.ConsoleServiceStub(self._channel[1]).GetOverview
        try:
            overview: pb.GetOverviewResponse = await ask(
                pb.GetOverviewRequest(), timeout=LEADER_TIMEOUT, metadata=self._credentials.headers()
            )
        except grpc.RpcError as error:
            await self.close()  # The next one is made with the certificates as they are then.
            why = error.code().name.lower().replace("_", " ")
            raise UnavailableError(
                f"the leading coordinator, at {address}, does not answer ({why})"
            ) from None
        return overview

    async def close(self) -> None:
        if channel := self._channel:
            self._channel = None
            await channel[1].close()
