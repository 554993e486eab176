"""Keeps a link open to one peer: over gRPC at once, and over its direct link as soon as that answers."""

import asyncio
import logging
from contextlib import AsyncExitStack
from time import monotonic

from partita.aio.direct import open_direct
from partita.aio.link import GrpcLink, Link, Outbox, pump
from partita.credentials import Credentials
from partita.direct import RETRY_INTERVAL
from partita.errors import AccessDeniedError, PartitaError
from partita_server.host.peers import Peer
from partita_server.host.state import State

log = logging.getLogger("partita.host")

PEER_METHOD = "/partita_server.v1.PeerService/Peer"
REDIAL_PAUSE = 0.1


class PeerLink:
    def __init__(self, peer: Peer, state: State, credentials: Credentials, outbox: Outbox) -> None:
        self.outbox = outbox
        self.map_changed = asyncio.Event()
        self._peer = peer
        self._state = state
        self._credentials = credentials
        self._next_direct_try = 0.0
        self._was_denied = self._missed_direct = False
        self.task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        while True:
            async with AsyncExitStack() as closing:
                async with asyncio.TaskGroup() as group:
                    over_grpc = group.create_task(self._over_grpc())
                    link = await self._open_direct()
                    # This task may be cancelled while gRPC winds up, and the link's beats would keep it open.
                    closing.push_async_callback(link.close)
                    over_grpc.cancel()
                await self._carry(link)

    async def _over_grpc(self) -> None:
        while True:
            headers = self._credentials.headers(self._state.record.map.grid_id)
            await self._carry(GrpcLink(self._credentials, self._peer.address, PEER_METHOD, headers))
            await asyncio.sleep(REDIAL_PAUSE)

    async def _open_direct(self) -> Link:
        while True:
            await asyncio.sleep(self._next_direct_try - monotonic())
            grid_map, address = self._state.record.map, self._peer.address
            if not (host := grid_map.live_hosts.get(self._peer.id)) or not host.direct_port:
                self.map_changed.clear()
                await self.map_changed.wait()
                continue
            self._next_direct_try = monotonic() + RETRY_INTERVAL
            headers = self._credentials.headers(grid_map.grid_id)
            try:
                return await open_direct(self._credentials, address, host.direct_port, PEER_METHOD, headers)
            except PartitaError as error:
                if not self._missed_direct:
                    self._missed_direct = True
                    log.warning("can't reach %s's direct port; staying with gRPC (%s)", host.name, error)

    async def _carry(self, link: Link) -> None:
        """Each new link is sent all that is unconfirmed, so one may take over from another at any moment."""
        self._peer.link_opened()
        cause = await pump(link, self.outbox, lambda frame: None)
        if isinstance(cause, AccessDeniedError) and not self._was_denied:
            log.error("%s refuses this host: %s", self._peer.address, cause)
        self._was_denied = isinstance(cause, AccessDeniedError)
