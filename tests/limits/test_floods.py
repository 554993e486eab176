"""Clients that send without pause, or never read, hold up nobody and cost a host a bounded amount."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from partita.limits import KIB, MIB
from partita.v1 import batch_pb2 as pb
from partita.v1 import data_pb2, data_pb2_grpc
from tests.limits.streams import Stream, hello, open_call, reason_of
from tests.limits.watched import CONTAINER_LIMIT

# A host that took in a whole flood would be well over its limit.
OFFERED_BYTES = 2 * CONTAINER_LIMIT
STILL_SECONDS = 0.7


class Flood:
    """A stream that sends one request again and again, and reads nothing."""

    def __init__(self, channel, greeting, request):
        self.sent_bytes = 0
        self.call = open_call(channel, self._frames(greeting, request.SerializeToString()))

    def _frames(self, greeting, frame):
        yield greeting
        while self.sent_bytes < OFFERED_BYTES:
            yield frame
            self.sent_bytes += len(frame)

    def close(self):
        self.call.cancel()


def serve_until(watched, table, done):
    """A well-behaved client's calls on the flooded partition, each of which must succeed."""
    start = table.get("served", 0)
    for count in itertools.count(start + 1):
        if watched.is_over_limit():
            watched.check_unharmed()
        assert table.increment("served") == count
        if done():
            return
        assert count < start + 5000
        time.sleep(0.02)


def come_to_rest(floods):
    """A condition: no flood has been able to send anything for a while."""
    sent, since = None, 0.0

    def condition():
        nonlocal sent, since
        if sent != (sent := [flood.sent_bytes for flood in floods]):
            since = time.monotonic()
        return time.monotonic() - since > STILL_SECONDS

    return condition


def flood_unread(watched, table, request, streams, relayed):
    incarnation = next(host.incarnation for host in watched.map().hosts if host.name == watched.host.name)
    channel = watched.new_channel(watched.local.hosts[relayed])
    with ExitStack() as stack:
        floods = [
            stack.enter_context(
                closing(Flood(channel, hello(incarnation=incarnation, forward=True), request))
            )
            for _ in range(streams)
        ]
        serve_until(watched, table, come_to_rest(floods))
        watched.check_unharmed()
        assert 0 < max(flood.sent_bytes for flood in floods) < OFFERED_BYTES, "it was slowed down or dropped"


def large_read(stream, table):
    table.put("large", bytes(MIB))
    # The misses fill the transport's window, so that the sender soon feels that it is not being read.
    return pb.BatchRequest(calls=[stream.call(pb.OPERATION_GET, keys=[b"slarge", *[b"s" * KIB] * 64])] * 4)


@pytest.mark.parametrize("relayed", [False, True], ids=["straight", "relayed"])
@pytest.mark.both_links(long=True)
def test_a_client_that_never_reads_is_stopped(watched, stream, table, relayed):
    flood_unread(watched, table, large_read(stream, table), 1, relayed)


@pytest.mark.both_links(long=True)
def test_one_request_for_gigabytes_of_replies_is_not_answered_all_at_once(watched, stream, table):
    table.put("large", bytes(MIB))
    request = pb.BatchRequest(calls=[stream.call(pb.OPERATION_GET, keys=[b"slarge"])] * 256)
    flood_unread(watched, table, request, 1, relayed=False)


@pytest.mark.parametrize("relayed", [False, True], ids=["straight", "relayed"])
@pytest.mark.both_links
def test_many_clients_that_never_read_share_one_bound(watched, stream, table, relayed):
    flood_unread(watched, table, large_read(stream, table), 16, relayed)


@pytest.mark.long
@pytest.mark.both_links(long=True)
def test_many_clients_whose_writes_must_wait_share_one_bound(watched, stream, table):
    request = pb.BatchRequest(map_version=2**40, calls=[stream.put(values=[b"b" * 4 * MIB])])
    with ExitStack() as stack:
        floods = [stack.enter_context(closing(Flood(watched.channel, hello(), request))) for _ in range(16)]
        at_rest = come_to_rest(floods)
        serve_until(
            watched, table, lambda: at_rest() or sum(flood.sent_bytes for flood in floods) > OFFERED_BYTES
        )
        watched.check_unharmed()


@pytest.mark.parametrize(
    ("keys", "size", "requests"), [(4096, 10, 50), (1, 4 * MIB, 80)], ids=["tiny", "large"]
)
@pytest.mark.both_links(long=True)
def test_a_client_that_writes_without_waiting_starves_nobody(watched, table, keys, size, requests):
    columns = {"keys": [b"s%d" % key for key in range(keys)], "values": [b"b" * size] * keys}

    def flood(stream):
        answered = 0
        for _ in range(requests):
            stream.send(pb.BatchRequest(calls=[stream.put(**columns)]))
        while answered < keys * requests:
            answered += sum(len(reply.positions) or keys for reply in stream.receive().replies)

    with ThreadPoolExecutor(1) as pool, closing(Stream(watched.channel, table.name)) as stream:
        flooding = pool.submit(flood, stream)
        serve_until(watched, table, flooding.done)
        flooding.result()
    assert table.count() == keys + 1


@pytest.mark.long
def test_many_large_unary_requests_at_once_share_one_bound(watched, table):
    put = watched.channel.unary_unary("/partita.v1.DataService/Put")
    request = data_pb2.PutRequest(table=table.name, key={"id": {"text": "k"}}, value={"data": bytes(8 * MIB)})
    frame = request.SerializeToString()
    calls = [put.future(frame, timeout=60) for _ in range(40)]
    serve_until(watched, table, lambda: all(call.done() for call in calls))
    watched.check_unharmed()
    assert {reason_of(call)[0] for call in calls} <= {"OK", "UNAVAILABLE"}
    assert table.get("k") == bytes(8 * MIB)


def test_many_unread_scans_from_stubs_share_one_bound(watched, table):
    table.put_many(dict.fromkeys(range(8), bytes(4 * MIB)))
    data = data_pb2_grpc.DataServiceStub(watched.channel)
    with ExitStack() as stack:
        scans = [data.Scan(data_pb2.ScanRequest(table=table.name), timeout=60) for _ in range(40)]
        for scan in scans:
            stack.callback(scan.cancel)
        # The headers come with the first page, or with the refusal.
        with ThreadPoolExecutor(1) as pool:
            started = pool.submit(lambda: [scan.initial_metadata() for scan in scans])
            serve_until(watched, table, started.done)
        watched.check_unharmed()
