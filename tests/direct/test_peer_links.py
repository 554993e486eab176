"""A host keeps its link to a peer whatever becomes of the direct one, and leaves none behind."""

import asyncio
import errno
from unittest.mock import AsyncMock, MagicMock, Mock

import pytest

from partita.aio.link import Outbox
from partita.blocking.direct import DirectSocket
from partita.errors import UnavailableError
from partita_server.host.server import peer_links

ADDRESS = "127.0.0.1:1"


def out_of_descriptors():
    """Making a TLS context takes two."""
    return Mock(ssl_for=Mock(side_effect=OSError(errno.EMFILE, "Too many open files")))


def link_with(credentials):
    return peer_links.PeerLink(Mock(address=ADDRESS), MagicMock(), credentials, Outbox(lambda: None))


@pytest.fixture
def over_grpc(monkeypatch):
    async def never():
        await asyncio.Event().wait()

    link = AsyncMock(receive=never)
    monkeypatch.setattr(peer_links, "GrpcLink", lambda *arguments: link)
    return link


async def test_a_host_that_cannot_make_a_tls_context_stays_with_grpc(over_grpc, caplog):
    task = link_with(out_of_descriptors()).task
    await asyncio.wait([task], timeout=0.05)
    assert not task.done() and "staying with gRPC" in caplog.text
    over_grpc.close.assert_not_awaited()
    task.cancel()
    await asyncio.wait([task])


def test_a_blocking_client_takes_that_for_a_port_that_it_cannot_reach():
    with pytest.raises(UnavailableError, match="Too many open files"):
        DirectSocket(out_of_descriptors(), ADDRESS, 1)


async def test_a_peer_that_leaves_during_the_switch_leaves_no_direct_link_open(over_grpc, monkeypatch):
    async def open_direct(*arguments):
        await asyncio.sleep(0.01)
        return direct

    direct = AsyncMock()
    monkeypatch.setattr(peer_links, "open_direct", open_direct)
    task = link_with(Mock()).task
    over_grpc.close.side_effect = lambda: task.cancel()
    await asyncio.wait([task], timeout=5)
    assert task.cancelled()
    direct.close.assert_awaited()
