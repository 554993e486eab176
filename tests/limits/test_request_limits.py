"""How much one call, one batch request and one bulk request may hold."""

from contextlib import closing

import grpc
import pytest

from partita.limits import MIB
from partita.v1 import batch_pb2 as pb
from partita.v1 import data_pb2, data_pb2_grpc
from tests.limits.streams import Stream, hello, open_call, reason_of, rpc_refusal


def puts(stream, start, count):
    return stream.put(keys=[b"s%d" % key for key in range(start, start + count)], values=[b"b"] * count)


@pytest.mark.both_links(long=True)
def test_a_call_may_have_4096_operations(stream, table):
    for count in (4097, 16_384):
        assert stream.refusal(puts(stream, 0, count)) == (
            "LIMIT_EXCEEDED",
            f"a call may have 4,096 operations; this one has {count:,}",
        )
    assert table.count() == 0
    stream.replies(puts(stream, 0, 4096))
    assert table.count() == 4096


@pytest.mark.parametrize(("per_call", "limit"), [(64, "256 calls"), (4096, "16,384 operations")])
@pytest.mark.both_links(long=True)
def test_a_request_may_have_16384_operations(watched, stream, table, per_call, limit):
    calls = [puts(stream, start, per_call) for start in range(0, 16_384, per_call)]
    with closing(Stream(watched.channel, table.name)) as other:
        ending = other.ending(pb.BatchRequest(calls=[*calls, stream.put()]))
    assert ending == ("LIMIT_EXCEEDED", f"a request may have {limit}")
    assert table.count() == 0
    replies = stream.replies(*calls)
    watched.check_unharmed()
    assert not any(reply.HasField("failure") for reply in replies)
    assert table.count() == 16_384


@pytest.mark.both_links(long=True)
def test_a_request_may_take_16_mib(watched, stream, table):
    call = stream.put(keys=[b"sa", b"sb"], values=[b"b" * 8 * MIB, b"b" * 7 * MIB])
    call.values[1] += bytes(16 * MIB - pb.BatchRequest(calls=[call]).ByteSize())
    for excess in (1, 16 * MIB):
        request = pb.BatchRequest(calls=[call])
        request.calls[0].values[1] += bytes(excess)
        with closing(Stream(watched.channel, table.name)) as other:
            assert other.ending(request) == ("LIMIT_EXCEEDED", "a request may take 16,777,216 bytes")
    assert table.count() == 0
    assert pb.BatchRequest(calls=[call]).ByteSize() == 16 * MIB
    stream.replies(call)
    assert table.count() == 2


@pytest.mark.parametrize("method", ["DataService/Get", "BatchService/Batch"])
@pytest.mark.both_links(long=True)
def test_the_memory_of_refused_requests_is_given_back(watched, method):
    call = watched.channel.stream_stream(f"/partita.v1.{method}")
    # An unknown field, so it parses as either request, and lacks what either needs.
    frame = pb.Call(query=bytes(12 * MIB)).SerializeToString()
    for _ in range(25):
        assert rpc_refusal(list, call(iter([frame]), timeout=30))[0] == "INVALID_REQUEST"
    watched.check_unharmed()


def test_a_message_beyond_every_limit_is_stopped_by_the_transport(watched, stream):
    get = watched.channel.unary_unary("/partita.v1.DataService/Get")
    for status, message in (stream.ending(bytes(65 * MIB)), rpc_refusal(get, bytes(65 * MIB), timeout=30)):
        assert status == "RESOURCE_EXHAUSTED" and "larger than max" in message


@pytest.mark.both_links(long=True)
def test_a_request_of_millions_of_empty_calls_is_refused_in_bounded_memory(watched, stream):
    empty_call = pb.BatchRequest(calls=[{}]).SerializeToString()
    ending = stream.ending(empty_call * (8 * MIB))
    watched.check_unharmed()
    assert ending == ("LIMIT_EXCEEDED", "the request has far more keys or operations than it may")


@pytest.mark.both_links(long=True)
def test_a_call_with_a_column_of_millions_is_refused_in_bounded_memory(watched, stream):
    # Merged from bytes, since a list this long would keep the stream's heartbeats back for seconds.
    request = pb.BatchRequest(calls=[stream.put()])
    request.calls[0].MergeFromString(pb.Call(arguments=[-60] * 16_700).SerializeToString() * 1000)
    stream.send(request)
    try:
        refused = stream.receive().replies[0].failure.reason
    except grpc.RpcError as error:
        refused = reason_of(error)[0] == "LIMIT_EXCEEDED"
    watched.check_unharmed()
    assert refused


@pytest.mark.long
def test_a_bulk_request_may_have_100000_keys(watched, table):
    data, name = data_pb2_grpc.DataServiceStub(watched.channel), table.name
    get = data_pb2.GetManyRequest(table=name, keys=[{"id": {"integer": key}} for key in range(100_001)])
    put = data_pb2.PutManyRequest(
        table=name, items=[{"key": key, "value": {"data": b""}} for key in get.keys]
    )
    delete = data_pb2.DeleteManyRequest(table=name, keys=get.keys)
    for method, request in ((data.PutMany, put), (data.GetMany, get), (data.DeleteMany, delete)):
        assert rpc_refusal(method, request, timeout=60) == (
            "LIMIT_EXCEEDED",
            "a request may have 100,000 keys; this one has 100,001",
        )
    assert table.count() == 0
    del put.items[-1], get.keys[-1], delete.keys[-1]
    assert not data.PutMany(put, timeout=60).failures
    assert sum(result.HasField("entry") for result in data.GetMany(get, timeout=60).results) == 100_000
    assert data.DeleteMany(delete, timeout=60).deleted == 100_000


def test_a_bulk_request_of_millions_of_keys_is_refused_in_bounded_memory(watched):
    empty_key = data_pb2.GetManyRequest(keys=[{}]).SerializeToString()
    request = data_pb2.GetManyRequest(table="t").SerializeToString() + empty_key * (7 * MIB)
    refusal = rpc_refusal(watched.channel.unary_unary("/partita.v1.DataService/GetMany"), request, timeout=60)
    watched.check_unharmed()
    assert refusal[0] == "LIMIT_EXCEEDED"


def test_a_bulk_read_may_return_16_mib(watched, table):
    data = data_pb2_grpc.DataServiceStub(watched.channel)
    table.put_many({0: bytes(8 * MIB), 1: bytes(8 * MIB - 100), 2: bytes(200)})
    request = data_pb2.GetManyRequest(table=table.name, keys=[{"id": {"integer": key}} for key in range(3)])
    assert rpc_refusal(data.GetMany, request, timeout=30)[0] == "LIMIT_EXCEEDED"
    del request.keys[2]
    results = data.GetMany(request, timeout=30).results
    assert [len(result.entry.value.data) for result in results] == [8 * MIB, 8 * MIB - 100]


@pytest.mark.parametrize("relayed", [False, True], ids=["straight", "relayed"])
def test_a_client_that_has_sent_its_last_still_gets_every_reply(watched, stream, table, relayed):
    incarnation = next(host.incarnation for host in watched.map().hosts if host.name == watched.host.name)
    requests = [pb.BatchRequest(calls=[puts(stream, key, 1)]).SerializeToString() for key in range(10)]
    frames = iter([hello(incarnation=incarnation, forward=True), *requests])
    responses = list(open_call(watched.new_channel(watched.local.hosts[relayed]), frames))
    assert (
        sum(len(reply.results) for response in responses for reply in response.replies) == table.count() == 10
    )
