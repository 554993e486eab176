"""Compare, then, else, with nothing but generated code."""

import grpc
import pytest

from partita import Key
from partita.limits import MAX_TRANSACTION_STEPS
from partita.transport import CHANNEL_OPTIONS
from partita.v1 import transaction_pb2 as pb
from partita.v1 import transaction_pb2_grpc
from partita_server.host.transactions import MAX_TAKES
from tests.limits.streams import rpc_refusal
from tests.transactions.test_transactions import A, B, contents, stranger


def key(text):
    return {"id": {"text": text}, "affinity": {"integer": 42}}


@pytest.fixture
def transact(shared, accounts, name):
    """Gives each comparison and step the table."""
    with grpc.insecure_channel(shared.hosts[1].address, CHANNEL_OPTIONS) as channel:
        stub = transaction_pb2_grpc.TransactionServiceStub(channel)

        def named(steps):
            return [{kind: {"table": name} | part for kind, part in step.items()} for step in steps]

        def send(affinity=None, comparisons=(), then=(), otherwise=()):
            request = pb.TransactRequest(
                affinity=affinity,
                comparisons=[{"table": name} | comparison for comparison in comparisons],
                then_steps=named(then),
                else_steps=named(otherwise),
            )
            return stub.Transact(request, timeout=30)

        yield send


def get(text):
    return {"get": {"key": key(text)}}


def put(text, json, **more):
    return {"put": {"key": key(text), "value": {"json": json}, **more}}


def delete(text):
    return {"delete": {"key": key(text)}}


def test_the_comparisons_choose_the_steps(transact, accounts):
    version = accounts.put(A, 10)
    request = {
        "comparisons": [
            {"key": key("a"), "version": version},
            {"key": key("a"), "value": {"json": "10"}},
            {"key": key("b"), "version": 0},
        ],
        "then": [{"increment": {"key": key("a"), "by": -3}}, put("b", "3"), get("b")],
        "otherwise": [get("a"), delete("b"), get("b")],
    }
    first = transact(**request)
    increment, stored, read = first.results
    assert (first.succeeded, increment.increment.value, contents(accounts)) == (True, 7, {A: 7, B: 3})
    assert stored.put.version == read.get.entry.version == accounts.entry(B).version
    second = transact(**request)
    read, removed, missed = second.results
    assert (second.succeeded, read.get.entry.value.json) == (False, "7")
    assert (removed.delete.deleted, missed.get.HasField("entry"), contents(accounts)) == (True, False, {A: 7})


def test_a_result_has_the_kind_of_its_step_even_if_it_is_empty(transact):
    steps = [get("a"), delete("a"), {"increment": {"key": key("b"), "by": 0}}, {"take": {}}]
    assert list(transact(then=steps).results) == [pb.StepResult(**{kind: {}}) for (kind,) in steps]


def test_an_increment_adds_one_unless_told_otherwise(transact, accounts):
    transact(then=[{"increment": {"key": key("a")}}])
    assert contents(accounts) == {A: 1}


def test_a_take_finds_the_oldest_that_earlier_steps_left_alone(transact, accounts):
    for n in range(6):
        accounts.put(Key(str(n), affinity=42), {"n": n})
    take = {"take": {"where": {"condition": "n > ?", "parameters": [{"integer": 0}]}, "limit": 2}}
    response = transact({"integer": 42}, then=[delete("1"), take, {"take": {}}])
    taken = [[entry.key.id.text for entry in result.take.entries] for result in response.results[1:]]
    assert taken == [["2", "3"], ["0"]]
    assert sorted(key.id for key in contents(accounts)) == ["4", "5"]


def test_any_step_that_cannot_be_done_refuses_it_all(grid, transact, accounts, name):
    far, first = {"id": {"integer": stranger(grid, name)}}, put("a", '"text"')
    for lists, reason, cause in (
        ({"then": [first, {"delete": {"key": far}}]}, "INVALID_REQUEST", "belongs to partition"),
        ({"then": [first], "otherwise": [{"get": {"key": far}}]}, "INVALID_REQUEST", "belongs to partition"),
        ({"then": [first, {"increment": {"key": key("a")}}]}, "INVALID_REQUEST", "can't be incremented"),
        ({"then": [first, put("b", "{")]}, "INVALID_REQUEST", "JSON"),
        ({"then": [first, put("b", "1", table="other")]}, "INVALID_REQUEST", "not in the space"),
        ({"then": [first, {}]}, "INVALID_REQUEST", "a step needs"),
        ({"then": [first], "comparisons": [{"key": key("a")}]}, "INVALID_REQUEST", "a comparison needs"),
        ({"then": [{"take": {}}]}, "INVALID_REQUEST", "an affinity or a key"),
        ({}, "INVALID_REQUEST", "a comparison or a step"),
        ({"then": [first, {"take": {"limit": 2001}}]}, "LIMIT_EXCEEDED", "limit"),
        ({"then": [first, *[{"take": {}}] * (MAX_TAKES + 1)]}, "LIMIT_EXCEEDED", "takes"),
        ({"then": [first] * (MAX_TRANSACTION_STEPS + 1)}, "LIMIT_EXCEEDED", "10,000"),
    ):
        refusal = rpc_refusal(transact, **lists)
        assert refusal[0] == reason and cause in refusal[1], refusal
    assert contents(accounts) == {}
