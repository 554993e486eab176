"""Gets the overview of the grid: from this coordinator if it leads, and else from the one that does.

Nothing is done while nobody looks. All viewers share one overview, and the next is not made until a multiple
of the time that the last one took has passed, so they get a small share of the leader's loop however many
they are and however large the grid is.
"""

import asyncio
import math
from time import monotonic, thread_time
from typing import NamedTuple

import grpc

from partita.credentials import Credentials
from partita.errors import PartitaError, UnavailableError
from partita_server.coordinator.core import CoordinatorCore
from partita_server.v1 import control_pb2 as pb
from partita_server.v1 import control_pb2_grpc

MIN_INTERVAL = 0.4
LOOP_SHARE = 0.03
LEADER_TIMEOUT = 2.0


class News(NamedTuple):
    """The last overview that could be had. It is shared between threads: do not change it."""

    overview: pb.GetOverviewResponse | None = None
    made_at: float = -math.inf
    # Why there is no newer one.
    problem: str = ""


class Feed:
    def __init__(self, core: CoordinatorCore, name: str, credentials: Credentials) -> None:
        self.name = name
        self._core = core
        self._credentials = credentials
        self._news = News()
        self._due_at = -math.inf
        self._asking: asyncio.Task[None] | None = None
        self._channel: tuple[str, grpc.aio.Channel] | None = None

    def _own(self) -> tuple[pb.GetOverviewResponse, float]:
        leader, now, overview = self._core.leading(), monotonic(), self._news.overview
        if overview is None or overview.status.term != leader.record.term or now >= self._due_at:
            started = thread_time()
            overview = leader.overview(now)
            self._news = News(overview, now)
            self._due_at = now + max(MIN_INTERVAL, (thread_time() - started) / LOOP_SHARE)
        return overview, self._news.made_at

    async def answer_standby(self, request: object, call: object) -> pb.GetOverviewResponse:
        overview, made_at = self._own()
        response = pb.GetOverviewResponse(age_seconds=monotonic() - made_at)
        response.MergeFrom(overview)
        return response

    async def latest(self) -> News:
        if self._core.leader:
            return News(*self._own())
        if self._asking is None or (self._asking.done() and monotonic() >= self._due_at):
            self._asking = asyncio.create_task(self._refresh())
        await asyncio.shield(self._asking)
        return self._news

    async def _refresh(self) -> None:
        try:
            overview = await self._ask_leader()
            self._news = News(overview, monotonic() - overview.age_seconds)
        except PartitaError as error:
            self._news = self._news._replace(problem=str(error))
        self._due_at = monotonic() + MIN_INTERVAL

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
