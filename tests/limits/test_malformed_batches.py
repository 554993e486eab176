"""Whatever arrives on a batch stream is answered with a reason, stores nothing, and harms no host."""

import random
from contextlib import closing

import pytest
from google.protobuf.message import DecodeError

from partita.handles import Handle
from partita.limits import MAX_TTL_MS
from partita.v1 import batch_pb2 as pb
from partita_server.host import ledger
from partita_server.v1 import peer_pb2
from tests.limits.streams import Stream, hello, open_call, rpc_refusal

pytestmark = pytest.mark.both_links

GET, GET_ENTRY, PUT, DELETE, PUT_IF_ABSENT, REPLACE, INCREMENT, COUNT, CLEAR, SCAN = range(1, 11)
U32, U64, I64 = 2**32 - 1, 2**64 - 1, 2**63 - 1
ONE = {"keys": [b"sk"], "values": [b"bv"]}
TWO = {"keys": [b"sa", b"sb"], "values": [b"bv", b"bv"]}
COLUMNS = {
    GET: {"keys": [b"sa", b"sb"]},
    GET_ENTRY: {"keys": [b"sa", b"sb"]},
    PUT: {**TWO, "ttls_ms": [60_000, 0]},
    DELETE: {"keys": [b"sa", b"sb"]},
    PUT_IF_ABSENT: {"keys": [b"a\0\2sxsy", b"i12345678"], "values": [b'j{"a":[1]}', b"j2"]},
    REPLACE: {**TWO, "arguments": [1, 2]},
    INCREMENT: {"keys": [b"sc", b"sc"], "arguments": [1, 2]},
    COUNT: {"partitions": [0, 0]},
    CLEAR: {"partitions": [0, 0]},
    SCAN: {"partitions": [0, 0], "keys": [b"", b"sa"], "arguments": [1, 2]},
}
SPARE_ITEMS = {"keys": b"sz", "values": b"bz", "partitions": 0, "arguments": 1, "ttls_ms": 1, "numbers": U64}
BAD_KEYS = [
    *(b"", b"x", b"i", b"i123456789", b"s\xff", b"s\xed\xa0\x80"),
    *(b"a", b"a\0\0sk", b"a\0\2sk", b"a\xff\xffsksl", b"a\0\2sksk", b"a\0\7a\0\2sxsysz"),
]
BAD_VALUES = [b"", b"x1", b"j", b"j{", b"j1 2", b"j[1,]", b"jNaN", b"j1e999", b'j"\xff"', b'j"\\ud800"']


def test_a_column_that_is_too_long_or_too_short_is_refused(stream, table):
    for operation, columns in COLUMNS.items():
        for column, item in SPARE_ITEMS.items():
            longer, shorter = stream.call(operation, **columns), stream.call(operation, **columns)
            if len(longer.ListFields()) == 5 and getattr(longer, column):
                continue  # A read's only column may have any length.
            getattr(longer, column).append(item)
            del getattr(shorter, column)[1:]
            for call in (longer, shorter) if getattr(shorter, column) else (longer,):
                reason, message = stream.refusal(call)
                assert (reason, message[:10]) == ("INVALID_REQUEST", "the column"), call
        assert stream.refusal(stream.call(operation))[1].startswith("the call has no")
    assert table.count() == 0


def test_one_badly_encoded_key_or_value_refuses_its_whole_call(stream, table):
    for key in BAD_KEYS:
        for call in (stream.put(**TWO | {"keys": [b"sa", key]}), stream.call(DELETE, keys=[key])):
            assert stream.refusal(call) == ("INVALID_REQUEST", f"{key!r} is not an encoded key")
    for value in [*BAD_VALUES, b"j" + b"1" * 5000]:
        reason, message = stream.refusal(stream.put(**TWO | {"values": [b"bv", value]}))
        assert reason == "INVALID_REQUEST"
        assert "not valid JSON" in message or "not an encoded value" in message
    assert table.count() == 0


def test_reading_a_key_that_could_not_be_stored_is_a_miss(stream):
    keys = [*filter(None, BAD_KEYS), b"s" * 100_000]
    (reply,) = stream.replies(stream.call(GET, keys=keys))
    assert list(reply.values) == [b""] * len(keys)
    assert stream.refusal(stream.call(GET, keys=[b""]))[0] == "INVALID_REQUEST"


def test_each_wrong_field_is_refused_with_its_reason(watched, stream, table):
    tables = watched.client.status()["tables"]
    for operation, fields, reason, cause in [
        *((number, ONE, "INVALID_REQUEST", "is not known") for number in (0, 99, -1, 2**31 - 1)),
        (PUT, {**ONE, "table": ""}, "INVALID_REQUEST", "table name"),
        (PUT, {**ONE, "table": "a\0"}, "INVALID_REQUEST", "control character"),
        (PUT, {**ONE, "table": "unknown"}, "NOT_PRIMARY", "another space"),
        *((PUT, {**ONE, "space_id": space}, "NOT_PRIMARY", "another space") for space in (0, U32)),
        *((COUNT, {"partitions": [0, n]}, "INVALID_REQUEST", "only 1 partitions") for n in (1, U32)),
        (CLEAR, {"partitions": [U32]}, "INVALID_REQUEST", "only 1 partitions"),
        *((PUT, {**TWO, "numbers": n}, "INVALID_REQUEST", "ascending") for n in ([0, 1], [2, 1], [7, 7])),
        (PUT, {**ONE, "numbers": []}, "INVALID_REQUEST", "numbers"),
        *((PUT, {**ONE, "ttls_ms": [t]}, "INVALID_REQUEST", "ttl") for t in (-1, ~I64)),
        *((PUT, {**ONE, "ttls_ms": [t]}, "LIMIT_EXCEEDED", "ttl") for t in (MAX_TTL_MS + 1, I64)),
        *((PUT, {**ONE, "stamp_ms": stamp}, "FORGOTTEN", "records") for stamp in (0, I64, U64)),
        (PUT, {**ONE, "first_map_version": 0}, "FORGOTTEN", "records"),
        *((PUT, {**ONE, "session": text}, "BAD_HANDLE", "not a handle") for text in ("1.", "x" * 10**6)),
        (PUT, {**ONE, "rights": b"\x92\x01\x02"}, "INVALID_REQUEST", "rights are malformed"),
        (SCAN, {"partitions": [0], "keys": [bytes(10_000)], "arguments": [1]}, "INVALID_REQUEST", "cursor"),
    ]:
        refusal = stream.refusal(stream.call(operation, **fields))
        assert refusal[0] == reason and cause in refusal[1], (fields, refusal)
    assert stream.refusal(stream.put(timeout_ms=1), map_version=U64) == (
        "UNAVAILABLE",
        "the host's map is behind",
    )
    assert table.count() == 0
    assert [each["name"] for each in watched.client.status()["tables"]] == [each["name"] for each in tables]


def test_a_partition_of_another_host_is_refused(watched):
    watched.client.create_table("spread")
    theirs = next(k for k in map(str, range(99)) if watched.client.locate("spread", k).primary != "host-0")
    with closing(Stream(watched.channel, "spread")) as stream:
        assert stream.refusal(stream.put(keys=[b"s" + theirs.encode()]))[0] == "NOT_PRIMARY"
    assert watched.client.table("spread").count() == 0


def test_a_clear_that_names_a_partition_twice_counts_its_entries_once(stream, table):
    table.put_many({1: 1, 2: 2})
    assert stream.replies(stream.call(CLEAR, partitions=[0, 0]))[0].results == [2, 0]


def test_a_bad_call_does_not_spoil_its_neighbours(stream, table):
    calls = stream.put(keys=[b"sa"]), stream.put(values=[b"j{"]), stream.put(keys=[b"sb"])
    assert [reply.id for reply in stream.replies(*calls) if reply.HasField("failure")] == [calls[1].id]
    assert sorted(table) == ["a", "b"]


def test_extreme_integers_that_are_allowed_work(stream, table):
    put = stream.put(id=U64, timeout_ms=U32, ttls_ms=[MAX_TTL_MS], first_map_version=U64)
    assert stream.replies(put)[0].results[0] == table.entry("k").version
    assert stream.replies(stream.call(REPLACE, **ONE, arguments=[~I64]))[0].results == [0]
    replies = stream.replies(stream.call(INCREMENT, keys=[b"sn"] * 3, arguments=[I64, 1, ~I64]))
    assert {tuple(reply.positions): list(reply.results) for reply in replies} == {(0, 2): [I64, -1], (1,): []}
    (reply,) = stream.replies(stream.call(SCAN, partitions=[0], keys=[b"\xff"], arguments=[~I64]))
    assert pb.Page.FromString(reply.values[0]) == pb.Page(cursor=b"\xff", done=True)
    assert stream.replies(stream.put(numbers=[U64]), floor=U64)[0].results[0] == table.entry("k").version
    assert stream.refusal(stream.put(keys=[b"slate"]))[0] == "FORGOTTEN"
    assert sorted(table) == ["k", "n"]


def test_records_with_the_highest_request_number_can_be_trimmed_and_then_moved(monkeypatch):
    # On a real host this takes two million writes and then a move.
    monkeypatch.setattr(ledger, "MAX_BYTES", 2000)
    records, end = ledger.Ledger(), peer_pb2.CopyEnd()
    for number in (U64, *range(1, 20)):
        records.add(
            peer_pb2.Retries(client_id=b"c", stamp_ms=1, numbers=[number], results=[1], partitions=[0])
        )
    records.export({0: {0}}, end)
    assert list(end.client_ids) == [b"c"] or end.horizon_ms == 1


@pytest.mark.parametrize(
    ("first", "reason", "cause"),
    [
        (pb.BatchRequest(), "INVALID_REQUEST", "needs a hello"),
        (
            pb.BatchRequest(calls=[{"operation": PUT, "table": "t", **ONE}]),
            "INVALID_REQUEST",
            "needs a hello",
        ),
        (hello(client_id=b"short"), "INVALID_REQUEST", "16 bytes"),
        (hello(protocol_version=0), "INVALID_REQUEST", "protocol version 0"),
        (hello(grid_id="other"), "UNAVAILABLE", "another grid"),
        (hello(incarnation="nobody", forward=True), "UNAVAILABLE", "not here"),
        (b"GET / HTTP/1.1\r\n", "INVALID_REQUEST", "not valid"),
    ],
    ids=["empty", "calls", "client id", "version", "grid", "relay", "not protobuf"],
)
def test_a_stream_without_a_proper_hello_is_ended(watched, first, reason, cause):
    ending = rpc_refusal(list, open_call(watched.channel, iter([first])))
    assert ending[0] == reason and cause in ending[1]


@pytest.mark.parametrize("relayed", [False, True], ids=["straight", "relayed"])
def test_bytes_that_are_not_protobuf_end_the_stream_and_none_of_them_runs(watched, table, relayed):
    incarnation = next(host.incarnation for host in watched.map().hosts if host.name == watched.host.name)
    channel = watched.new_channel(watched.local.hosts[relayed])
    for tail in (b"\xff" * 20, b"\x22\x7f", b"\x22\x03\x1a\x01\xff", b"\x7b" * 10_000):
        with closing(Stream(channel, table.name, incarnation=incarnation, forward=True)) as stream:
            frame = pb.BatchRequest(calls=[stream.put()]).SerializeToString() + tail
            assert stream.ending(frame)[0] == "INVALID_REQUEST"
    assert table.count() == 0


@pytest.mark.both_links(long=True)
def test_a_refusal_right_after_the_hello_always_reaches_the_client(watched, table):
    for _ in range(300):
        with closing(Stream(watched.channel, table.name, timeout=10)) as stream:
            assert stream.ending(b"\xff", at_once=True)[0] == "INVALID_REQUEST"


def mutate_field(draw, call):
    field = draw.choice(call.DESCRIPTOR.fields)
    choices = {
        field.TYPE_BYTES: [*BAD_KEYS, *BAD_VALUES, b"sa", b"j7", draw.randbytes(9)],
        field.TYPE_STRING: ["", "\n", "t" * 129],
        field.TYPE_ENUM: [*range(12), pb.OPERATION_RUN],
        field.TYPE_BOOL: [False, True],
        field.TYPE_UINT32: [0, 1, 2, U32],
        field.TYPE_UINT64: [0, 1, I64, U64],
    }.get(field.type, [0, 1, -1, I64, ~I64])
    if field.is_repeated:
        column, start = getattr(call, field.name), draw.randrange(3)
        column[start : start + draw.choice([0, 1, 1, 1, 2])] = draw.choices(choices, k=draw.choice([0, 1, 1]))
    else:
        setattr(call, field.name, draw.choice(choices))


@pytest.mark.both_links(long=True)
def test_every_call_with_mutated_fields_is_answered(stream, table):
    draw, refused = random.Random(1), []
    for _ in range(100):
        calls = [stream.call(kind, **COLUMNS[kind]) for kind in draw.choices(list(COLUMNS), k=30)]
        for index, call in enumerate(calls):
            for _ in range(draw.randint(1, 3)):
                mutate_field(draw, call)
            call.id = index
        for reply in stream.replies(*calls):
            assert bool(reply.failure.reason and reply.failure.message) != bool(reply.values or reply.results)
            refused.append(reply.HasField("failure"))
        assert len(list(table.scan())) >= table.count(), "what was stored can be decoded"
    assert 0.05 < refused.count(False) / len(refused) < 0.5, "both outcomes were reached"


@pytest.mark.both_links(long=True)
def test_requests_with_mutated_bytes_end_the_stream_only_if_they_do_not_parse(watched, table):
    draw, ended = random.Random(2), 0
    for _ in range(100):
        with closing(Stream(watched.channel, table.name)) as stream:
            for _ in range(20):
                kind = draw.choice(list(COLUMNS))
                frame = bytearray(
                    pb.BatchRequest(calls=[stream.call(kind, **COLUMNS[kind])]).SerializeToString()
                )
                frame[draw.randrange(len(frame))] = draw.randrange(256)
                try:
                    pb.BatchRequest.FromString(bytes(frame))
                except DecodeError:
                    assert stream.ending(bytes(frame))[0] == "INVALID_REQUEST"
                    ended += 1
                    break
                stream.send(bytes(frame))
                assert stream.replies(stream.call(COUNT, partitions=[0], id=U64))[0].results
    assert ended > 50
    assert len(list(table.scan())) >= table.count(), "what was stored can be decoded"


@pytest.mark.both_links(long=True)
def test_every_call_on_a_per_host_space_is_answered_whatever_its_handle(watched, table):
    client, draw, refused = watched.client, random.Random(4), []
    client.create_space("web", placement="per_host", partitions=2)
    client.create_table("carts", space="web")
    grid_map = watched.map()
    spaces = [space.id for space in grid_map.spaces]
    # Any client can work out the check, so numbers that the grid never gave out get past it.
    texts = [
        Handle(space, number, serial).encode(grid_map.grid_id)
        for space in (spaces[0], spaces[-1], 0, 10**10 - 1)
        for number, serial in ((0, 0), (1, 1), (2, 2), (3, 3), (0, 3), (9999, 1), (0, 10**19 - 1))
    ]
    with closing(Stream(watched.channel, "carts")) as stream:
        for _ in range(10):
            calls = [stream.call(kind, **COLUMNS[kind]) for kind in draw.choices(list(COLUMNS), k=60)]
            for index, call in enumerate(calls):
                call.session = draw.choice([*texts, *texts[7:11] * 8, "", ""])
                if index % 2:
                    mutate_field(draw, call)
                call.id, call.timeout_ms = index, 20
            refused += (reply.HasField("failure") for reply in stream.replies(*calls))
    assert 0.05 < refused.count(False) / len(refused) < 0.5, "both outcomes were reached"
    assert len(list(client.table("carts").scan())) >= client.table("carts").count()
    client.drop_space("web")
