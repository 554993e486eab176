"""Documents and queries with nothing but generated code."""

import json
import math

import grpc
import pytest

from partita.transport import CHANNEL_OPTIONS
from partita.v1 import data_pb2, data_pb2_grpc, query_pb2_grpc
from partita.v1 import query_pb2 as pb
from tests.limits.streams import rpc_refusal
from tests.queries.test_taking import waiting


@pytest.fixture
def orders(grid, stub, name):
    grid.create_table(name, id_field="id", routing_field="customer")
    documents = [{"json": json.dumps({"id": 100 + n, "customer": n % 5, "total": n})} for n in range(50)]
    written = stub.Write(pb.WriteRequest(table=name, documents=documents))
    assert [(key.id.integer, key.affinity.integer) for key in written.keys] == [
        (100 + n, n % 5) for n in range(50)
    ]
    assert not written.failures
    return name


def totals(entries):
    return [json.loads(entry.value.json)["total"] for entry in entries]


def test_one_host_answers_every_kind_of_query(stub, orders):
    over = {"condition": "total > ?", "parameters": [{"integer": 45}]}
    found = stub.Find(pb.FindRequest(table=orders, where=over, order_by="total DESC", limit=3))
    assert totals(entry for response in found for entry in response.entries) == [49, 48, 47]
    assert stub.CountWhere(pb.CountWhereRequest(table=orders, where=over)).count == 4
    second = {"template_json": '{"customer": 2}'}
    assert totals([stub.Read(pb.ReadRequest(table=orders, where=second)).entry]) == [2]
    assert totals([stub.Take(pb.TakeRequest(table=orders, where=second)).entry]) == [2]
    assert totals(stub.TakeMany(pb.TakeManyRequest(table=orders, where=second, limit=2)).entries) == [7, 12]
    assert stub.ClearWhere(pb.ClearWhereRequest(table=orders, where=over)).deleted == 4
    text = f'SELECT count(*) AS n, ?, ?, ?, ?, ?, ? FROM "{orders}"'
    values = [{"boolean": True}, {"real": 0.5}, {"text": "'; --"}, {"data": b"\0"}, {"json": "[1]"}, {}]
    (response,) = stub.Sql(pb.SqlRequest(text=text, parameters=values))
    assert (response.columns[0], list(response.rows)) == ("n", [pb.Row(cells=[{"integer": 43}, *values])])
    (response,) = stub.Sql(pb.SqlRequest(text=f'SELECT id FROM "{orders}" WHERE total < 0'))
    assert (response.columns, list(response.rows)) == (["id"], [])
    assert stub.Prepare(pb.PrepareRequest(sql=text)).parameters == 6


def test_a_bare_id_is_found_through_the_data_service(shared, orders):
    with grpc.insecure_channel(shared.hosts[0].address, CHANNEL_OPTIONS) as channel:
        data, keys = (
            data_pb2_grpc.DataServiceStub(channel),
            [{"id": {"integer": n}} for n in (107, 108, 109, 7)],
        )
        assert data.Get(data_pb2.GetRequest(table=orders, key=keys[0])).entry.key.affinity.integer == 2
        *found, missed = data.GetMany(data_pb2.GetManyRequest(table=orders, keys=keys)).results
        assert totals(result.entry for result in found) == [7, 8, 9]
        assert missed == data_pb2.GetManyResponse.Result()
        assert data.Delete(data_pb2.DeleteRequest(table=orders, key=keys[0])).deleted
        assert data.DeleteMany(data_pb2.DeleteManyRequest(table=orders, keys=keys)).deleted == 2


def test_a_wait_ends_before_its_deadline_and_a_cancelled_one_takes_nothing(stub, shared, grid, orders):
    request = pb.TakeRequest(table=orders, where={"template_json": '{"customer": 9}'}, wait_ms=600_000)
    assert not stub.Take(request, timeout=2).HasField("entry")
    cancelled = stub.Take.future(request)
    waiting(shared, 1)
    cancelled.cancel()
    waiting(shared, 0)
    patient = stub.Take.future(request)
    waiting(shared, 1)
    grid.table(orders).write({"id": 1, "customer": 9, "total": -1})
    assert totals([patient.result().entry]) == [-1]


def test_large_results_fit_grpcs_usual_limit(shared, grid, name):
    grid.table(name).write_many([{"total": n, "text": "x" * 50_000} for n in range(200)])
    with grpc.insecure_channel(shared.hosts[1].address, [("grpc.enable_http_proxy", 0)]) as channel:
        stub = query_pb2_grpc.QueryServiceStub(channel)
        responses = list(stub.Find(pb.FindRequest(table=name, order_by="total")))
        assert totals(entry for response in responses for entry in response.entries) == list(range(200))
        taken = [stub.TakeMany(pb.TakeManyRequest(table=name))]
        while taken[-1].full and len(taken) < 200:
            taken.append(stub.TakeMany(pb.TakeManyRequest(table=name)))
    assert sorted(totals(entry for response in taken for entry in response.entries)) == list(range(200))


def test_bad_requests_say_what_is_wrong(stub, orders, grid):
    for method, request, cause in (
        (
            stub.Write,
            pb.WriteRequest(table=orders, documents=[{"json": '{"customer": 1}'}, {"json": "{}"}]),
            "document 1",
        ),
        (stub.ClearWhere, pb.ClearWhereRequest(table=orders, where={"template_json": "[]"}), "a JSON object"),
        (stub.ClearWhere, pb.ClearWhereRequest(table=orders, where={"condition": ""}), "is empty"),
        (
            stub.ClearWhere,
            pb.ClearWhereRequest(table=orders, where={"condition": "total > ?"}),
            "got 0 parameters",
        ),
        (stub.Take, pb.TakeRequest(table=orders, wait_ms=-1), "wait_ms"),
        (stub.Take, pb.TakeRequest(table=orders, wait_ms=1), "routing value"),
        (stub.Prepare, pb.PrepareRequest(), "give either"),
        (
            lambda request: list(stub.Sql(request)),
            pb.SqlRequest(text="DROP TABLE x"),
            "DROP is not supported",
        ),
    ):
        reason, message = rpc_refusal(method, request)
        assert reason == "INVALID_REQUEST" and cause in message
    assert grid.table(orders).count() == 50


def test_an_integer_beyond_any_real_is_infinite_to_a_query(stub, shared, grid, name):
    grid.table(name).put_many({1: {"a": 10**400}, 2: {"a": -(10**400)}})
    (response,) = stub.Sql(pb.SqlRequest(text=f'SELECT a FROM "{name}" ORDER BY a + 0'))
    assert [row.cells[0].real for row in response.rows] == [-math.inf, math.inf]
    assert grid.table(name).take("a > 0").value == {"a": 10**400}
