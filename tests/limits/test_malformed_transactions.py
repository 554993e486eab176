"""Transactions, calls of functions and watches, as no client would send them."""

import random

import msgspec
import pytest

from partita.limits import MIB
from partita.query.binding import Layout
from partita.query.prepared import ENTRIES, from_template
from partita.v1 import batch_pb2 as pb
from tests.limits.test_malformed_batches import U32, mutate_field

TRANSACT, CALL, WATCH = pb.OPERATION_TRANSACT, pb.OPERATION_CALL, pb.OPERATION_WATCH
RUN = pb.OPERATION_RUN


@pytest.fixture
def query(table):
    """The columns of a query for everything."""
    definition = table._context.definition(table.name)
    bound = from_template({})[0].bound([definition.table], definition.space, ENTRIES, Layout((False,)))
    return {"query": bound.encoded, "parameters": msgspec.msgpack.encode([])}


def on_space(stream, operation, data=b"", **fields):
    return stream.call(operation, **{"table": "", "partitions": [0], "values": [data], **fields})


@pytest.mark.both_links(long=True)
def test_each_wrong_call_is_refused_with_its_reason(stream, table, query):
    def of(*steps):
        return pb.Transaction(then=[{"table": table.name} | step for step in steps]).SerializeToString()

    put = {"operation": pb.OPERATION_PUT, "key": b"sk", "value": b"bv"}
    take = {"operation": pb.OPERATION_TAKE, "argument": 1, **query}
    wide = take | {"parameters": msgspec.msgpack.encode(["x" * MIB])}
    for operation, data, fields, cause in (
        (TRANSACT, b"\xff", {}, "not a transaction"),
        (TRANSACT, of(put) * 5000 + b"\x1a\xff", {}, "not a transaction"),
        (TRANSACT, b"\x1a\x00" * (7 * MIB), {}, "10,000 reads and writes"),
        (TRANSACT, of(put, {"operation": CALL}), {}, "does not know"),
        (TRANSACT, of(put, put | {"key": b"x"}), {}, "not an encoded key"),
        (TRANSACT, of(put, put | {"value": b""}), {}, "not an encoded value"),
        (TRANSACT, of(put, put | {"ttl_ms": -1}), {}, "ttl"),
        (TRANSACT, of(put, put | {"table": ""}), {}, "table name"),
        (TRANSACT, of(put, take | {"query": b"\xc1"}), {}, "query"),
        (TRANSACT, of(put, *[take] * 9999), {}, "32 takes"),
        (TRANSACT, of(put, wide, wide), {}, "32 takes"),
        (TRANSACT, of(put), {"table": table.name}, "neither a table"),
        (TRANSACT, of(put), {"partitions": [0, 0], "values": [b"", b""]}, "one partition"),
        (TRANSACT, of(put), {"partitions": [U32]}, "only 1 partitions"),
        (TRANSACT, of(put), {"rights": b"\xc1"}, "rights are malformed"),
        (CALL, b"\xff", {}, "names no module"),
        (CALL, b"", {"partitions": [0, 0], "values": [b"", b""]}, "distinct"),
        (CALL, b"", {"session": "1.2.3"}, "not a handle"),
        (RUN, b"\xff", {}, "names no module"),
        (RUN, b"", {"partitions": [U32], "any_copy": True, "run": 1}, "names no module"),
        (RUN, b"", {"partitions": [0, 1], "values": [b"", b""]}, "one partition"),
        (RUN, b"", {"partitions": []}, "no partitions"),
        (RUN, b"", {"numbers": [1]}, "numbers"),
        (RUN, b"", {"table": table.name}, "neither a table"),
        (RUN, b"", {"rights": b"\xc1"}, "rights are malformed"),
    ):
        refusal = stream.refusal(on_space(stream, operation, data, **fields))
        assert cause in refusal[1], refusal
    assert table.count() == 0


@pytest.mark.both_links(long=True)
def test_every_transaction_and_watch_with_mutated_fields_is_answered(stream, table, query):
    draw, refused = random.Random(3), []
    kinds = pb.OPERATION_GET_ENTRY, pb.OPERATION_PUT, pb.OPERATION_DELETE, pb.OPERATION_INCREMENT
    step = {"table": table.name, "key": b"sa", "value": b"j1", "argument": 1, **query}
    for index in range(600):
        steps = [step | {"operation": kind} for kind in draw.choices([*kinds, pb.OPERATION_TAKE], k=3)]
        message = pb.Transaction(checks=[{"table": table.name, "key": b"sa"}], then=steps, otherwise=steps)
        mutate_field(draw, draw.choice([*message.checks, *message.then, *message.otherwise]))
        cursor = draw.choice([b"", draw.randbytes(draw.randrange(12))])
        watch = stream.call(WATCH, partitions=[0], keys=[cursor], arguments=[-1], **query)
        mutate_field(draw, watch)
        watch.id, watch.wait_ms = 2**32 + index, 0
        for reply in stream.replies(on_space(stream, TRANSACT, message.SerializeToString()), watch):
            assert bool(reply.failure.reason and reply.failure.message) != bool(reply.values or reply.results)
            refused.append(reply.HasField("failure"))
    assert 0.1 < refused.count(True) / len(refused) < 0.9, "both outcomes were reached"
    assert len(list(table.scan())) >= table.count(), "what was stored can be decoded"
