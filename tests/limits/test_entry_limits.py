"""Keys, values, names and nesting: at the limit, one past it and far past it, by every way in."""

import subprocess
import sys

import pytest

from partita import Key, LimitExceededError
from partita.keys import encode_key
from partita.limits import KIB, MIB
from partita.messages import key_message
from partita.v1 import data_pb2, data_pb2_grpc
from tests.limits.streams import rpc_refusal
from tests.support import connected

CLIENTS = ["blocking", "asyncio", "gateway"]
KEY, VALUE, NAME, DEPTH = "4,096 bytes", "8,388,608 bytes", "128 characters", "128 deep"


def nested(depth):
    value = []
    for _ in range(depth - 1):
        value = [value]
    return value


def brackets(depth):
    return "[" * depth + "]" * depth


def largest_entries():
    return {
        "é" * (2 * KIB): bytes(8 * MIB),
        Key(b"i" * (2 * KIB), "a" * (2 * KIB)): "v" * (8 * MIB - 2),
        Key(7, b"a" * (4 * KIB - 8)): nested(128),
    }


@pytest.mark.parametrize("kind", CLIENTS)
@pytest.mark.both_links(long=True)
def test_a_client_stores_what_is_at_every_limit(watched, kind):
    with connected(kind, watched.host.address, timeout=30) as grid:
        table, entries = grid.table("😀" * 128), largest_entries()
        for key, value in entries.items():
            table.put(key, value)
        assert table.get_many(entries) == entries
        assert {entry.key: entry.value for entry in table.scan()} == entries
        grid.drop_table("😀" * 128)


@pytest.mark.parametrize("kind", CLIENTS)
def test_a_client_refuses_what_is_past_a_limit(watched, table, kind):
    with connected(kind, watched.host.address) as grid:
        same = grid.table(table.name)
        for key in (
            "é" * (2 * KIB) + "x",
            Key(7, b"a" * (4 * KIB - 7)),
            Key(1, "a" * 2**16),
            bytes(64 * MIB),
        ):
            for method, *arguments in [
                (same.put, key, 1),
                (same.get, key),
                (same.delete, key),
                (same.increment, key),
                (same.put_many, {"fine": 1, key: 1}),
                (same.get_many, ["fine", key]),
                (grid.locate, table.name, key),
            ]:
                with pytest.raises(LimitExceededError, match=KEY):
                    method(*arguments)
        for value, limit in [
            (bytes(8 * MIB + 1), VALUE),
            ("v" * (8 * MIB - 1), VALUE),
            (bytes(64 * MIB), VALUE),
            (nested(129), DEPTH),
            (nested(100_000), DEPTH),
        ]:
            for method, *arguments in [(same.put, 1, value), (same.put_many, {0: b"", 1: value})]:
                with pytest.raises(LimitExceededError, match=limit):
                    method(*arguments)
        for name in ("n" * 129, "n" * 20 * MIB):
            for method in (grid.table, grid.create_table, grid.create_space, grid.drop_table, grid.drain):
                with pytest.raises(LimitExceededError, match=NAME):
                    method(name)
    assert table.count() == 0


CAPPED_CLIENT = """
import functools, resource, sys, time
import partita

with partita.connect(sys.argv[1]) as grid:
    value = {value}
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 3,) * 2)
    try:
        grid.table("t").put(1, value)
    except partita.LimitExceededError as error:
        print(error)
"""


@pytest.mark.parametrize(
    "value",
    ["['x' * 2**20] * 4096", "functools.reduce(lambda half, _: [half, half], range(60), 'x' * 100)"],
    ids=["one string many times", "one list many times"],
)
def test_a_small_object_with_a_huge_encoding_is_refused_under_a_cap(watched, value):
    command = [sys.executable, "-c", CAPPED_CLIENT.format(value=value), watched.local.address]
    client = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert client.returncode == 0, client.stderr[-300:]
    assert VALUE in client.stdout


def test_a_stub_stores_what_is_at_every_limit(watched):
    data, name = data_pb2_grpc.DataServiceStub(watched.channel), "😀" * 128
    values = {"data": bytes(8 * MIB)}, {"json": '"' + "v" * (8 * MIB - 2) + '"'}, {"json": brackets(128)}
    for key, value in zip(map(key_message, largest_entries()), values):
        put = data_pb2.PutRequest(table=name, key=key, value=value)
        data.Put(put, timeout=30)
        assert data.Get(data_pb2.GetRequest(table=name, key=key), timeout=30).entry.value == put.value
    assert watched.client.table(name).get_many(largest_entries()) == largest_entries()
    watched.client.drop_table(name)


def test_a_stub_is_refused_far_past_a_limit(watched, table):
    data = data_pb2_grpc.DataServiceStub(watched.channel)
    fine = {"key": key_message(1), "value": {"json": "1"}}
    for change, limit in [
        ({"key": {"id": {"data": bytes(15 * MIB)}}}, KEY),
        ({"key": {"id": {"integer": 1}, "affinity": {"text": "a" * 2**16}}}, KEY),
        ({"value": {"data": bytes(15 * MIB)}}, VALUE),
        ({"value": {"json": brackets(4 * MIB)}}, DEPTH),
    ]:
        for method, request in [
            (data.Put, data_pb2.PutRequest(table=table.name, **fine | change)),
            (data.PutMany, data_pb2.PutManyRequest(table=table.name, items=[fine, fine | change])),
        ]:
            reason, message = rpc_refusal(method, request, timeout=30)
            assert reason == "LIMIT_EXCEEDED" and limit in message
    reason, message = rpc_refusal(data.Count, data_pb2.CountRequest(table="n" * 15 * MIB), timeout=30)
    assert reason == "LIMIT_EXCEEDED" and NAME in message
    assert table.count() == 0
    watched.check_unharmed()


@pytest.mark.both_links(long=True)
def test_a_stream_stores_what_is_at_every_limit(stream, table):
    values = b"b" + bytes(8 * MIB), b'j"' + b"v" * (8 * MIB - 2) + b'"', b"j" + brackets(128).encode()
    for key, value in zip(largest_entries(), values):
        (reply,) = stream.replies(stream.put(keys=[encode_key(key)], values=[value]))
        assert reply.results == [table.entry(key).version]
    assert table.get_many(largest_entries()) == largest_entries()


@pytest.mark.both_links(long=True)
def test_a_stream_is_refused_past_a_limit(stream, table):
    for fields, limit in [
        *(({"keys": [b"s" + b"k" * size]}, KEY) for size in (4 * KIB + 1, 15 * MIB)),
        ({"keys": [b"a\0\2sxs" + b"k" * 4 * KIB]}, KEY),
        *(({"values": [b"b" + bytes(size)]}, VALUE) for size in (8 * MIB + 1, 15 * MIB)),
        *(({"values": [b"j" + brackets(depth).encode()]}, DEPTH) for depth in (129, 4 * MIB)),
        *(({"table": "n" * size}, NAME) for size in (129, 15 * MIB)),
    ]:
        reason, message = stream.refusal(stream.put(**fields))
        assert reason == "LIMIT_EXCEEDED" and limit in message and len(message) < 200
    assert table.count() == 0


def test_nesting_counts_in_a_field_that_is_given_twice(stream, table):
    # The text is stored as it came, so every reader has to parse the part that a dict would drop.
    value = f'j{{"a":{brackets(500)},"a":1}}'.encode()
    stream.replies(stream.put(values=[value]))
    assert table.count() == 0


def test_the_largest_value_may_consist_of_tiny_containers(watched, stream, table):
    value = b"j[" + b"[[]]," * (8 * MIB // 5 - 1) + b"0]"
    (reply,) = stream.replies(stream.put(values=[value]))
    watched.check_unharmed()
    assert (len(reply.results), table.count()) == (1, 1)
