"""Calling functions, the well-behaved and the others."""

import doctest
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from partita import FunctionError, InvalidRequestError, Key, LimitExceededError
from partita.limits import MAX_ARGUMENT_BYTES, MAX_VALUE_BYTES
from partita.transport import CHANNEL_OPTIONS
from partita.v1 import batch_pb2
from partita.v1 import transaction_pb2 as pb
from partita_server.worker.registry import Registry
from tests.functions.conftest import MANUAL
from tests.limits.streams import Stream, rpc_refusal
from tests.support import host_named, metric, wait_for
from tests.test_docs import blocks
from tests.transactions.test_transactions import A, B, contents, stranger

MOVE = {"table": "t", "source": "a", "target": "b", "amount": 7}


def call(client, function, **args):
    return client.call(function, affinity=42, args=args, space="s")


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def test_the_example_in_the_manual_runs(grid):
    (text,) = blocks(MANUAL, "pycon")
    example = doctest.DocTestParser().get_doctest(text, {"grid": grid, "Key": Key}, MANUAL.name, None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 4)


def test_a_call_commits_and_an_exception_rolls_it_back_and_reaches_the_caller(local, any_client, table):
    def counted():
        return sum(metric(host, "partita_function_calls_total") for host in local.hosts)

    table.put(A, 10)
    before = counted()
    assert call(any_client, "transfer", **MOVE) == 3
    with pytest.raises(FunctionError, match=r"^ValueError: a lacks 4 \(beside.py, line \d+\)$"):
        call(any_client, "tests.functions.beside.transfer", **MOVE)
    assert (contents(table), counted() - before) == ({A: 3, B: 7}, 2)


def test_call_all_gives_each_partitions_result_or_failure(grid, any_client, table):
    table.put_many(dict.fromkeys(range(50), 0))
    homes = [grid.locate("t", key).partition for key in range(50)]
    expected = [[number, homes.count(number)] for number in range(5)]
    assert any_client.call_all("census", {"table": "t"}, space="s") == expected
    with pytest.raises(FunctionError, match="3 applied, 2 refused") as caught:
        any_client.call_all("census", {"table": "t", "odd_ones_fail": True}, space="s")
    assert caught.value.found == {number: expected[number] for number in (0, 2, 4)}
    assert list(caught.value.refused) == [1, 3]


def test_a_write_to_another_partition_is_refused_with_all_the_rest(grid, any_client, table):
    with pytest.raises(InvalidRequestError, match="belongs to partition"):
        call(any_client, "put", table="t", keys=[42, stranger(grid, "t")])
    assert contents(table) == {}


def test_a_function_queries_takes_and_reads_from_threads(grid, table):
    table.put_many({Key(n, affinity=42): {"n": n} for n in range(40)})
    assert call(grid, "read_in_threads", table="t") == [{"n": n} for n in range(40)]
    assert call(grid, "take_over", table="t", above=37) == [{"n": 38}, {"n": 39}]
    assert table.count() == 38


def test_a_function_makes_the_table_that_it_first_writes_to(grid):
    grid.call("put", affinity=1, args={"table": "new", "keys": [1]})
    assert grid.table("new").get(1) == "put"


def test_a_running_function_holds_its_partitions_writes_and_nothing_else(grid, table, tmp_path):
    runs, hold = tmp_path / "runs", tmp_path / "hold"
    hold.touch()
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(call, grid, "count_slowly", table="t", runs=str(runs), hold=str(hold))
        wait_for(runs.exists)
        held = pool.submit(table.increment, 42, 10)
        table.put(stranger(grid, "t"), 1)
        assert (table.get(42), held.done()) == (None, False)
        hold.unlink()
        assert (slow.result(), held.result()) == (1, 11)


def test_a_function_runs_again_if_the_counter_that_it_increments_expires_meanwhile(grid, table, tmp_path):
    runs, hold = tmp_path / "runs", tmp_path / "hold"
    hold.touch()
    call(grid, "echo")  # The worker is up.
    table.put(42, 100, ttl=1)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(call, grid, "count_slowly", table="t", runs=str(runs), hold=str(hold))
        wait_for(lambda: 42 not in table)
        hold.unlink()
        assert slow.result() == table.get(42) == 1


def test_a_function_that_misbehaves_fails_alone(local, grid, table):
    before = grid.status()["map_version"]
    for how, cause in {
        "exit": "SystemExit",
        "cancel": "CancelledError",
        "own": "OwnError: mine",
        "set": "returned can't be sent",
        "nan": "returned can't be sent",
        "die": "the worker process ended",
    }.items():
        with pytest.raises(FunctionError, match=cause):
            call(grid, "misbehave", table="t", how=how)
    assert (contents(table), grid.status()["map_version"]) == ({}, before)
    assert call(grid, "misbehave", table="t", how="fork") == "parent"
    assert [call(grid, "echo", value=n) for n in range(3)] == [0, 1, 2]


@pytest.mark.parametrize("how", ["spin", "print"])
def test_an_overrun_is_stopped_with_all_that_it_started_and_causes_no_failover(local, grid, table, how):
    started = call(grid, "pids")
    grid.apply({"timing": {"function_timeout": 0.3}})
    try:
        local.wait_balanced()
        before = grid.status()["map_version"]
        with pytest.raises(FunctionError, match=r"took over 0\.3 s"):
            call(grid, "misbehave", table="t", how=how)
        assert (contents(table), grid.status()["map_version"]) == ({}, before)
    finally:
        grid.apply({"timing": {}})
    wait_for(lambda: all(map(has_ended, started)))
    table.put(42, "free again")
    assert not any("\x1b" in host.log_path.read_text() for host in local.hosts)


def test_a_wrong_call_says_what_is_wrong(grid, table):
    for function, args, kind, cause in (
        (
            "unmarked",
            {},
            InvalidRequestError,
            "no function 'unmarked'; those marked are attempt, awaited, census",
        ),
        ("os.getpid", {}, InvalidRequestError, "no function"),
        ("dbapi", {}, InvalidRequestError, "no function"),
        ("awaited", {}, InvalidRequestError, "plain function"),
        ("echo", {"other": 1}, FunctionError, "unexpected keyword argument 'other'$"),
        ("echo", {"value": "x" * MAX_ARGUMENT_BYTES}, LimitExceededError, "arguments"),
        ("echo", {"zeros": MAX_VALUE_BYTES + 1}, FunctionError, "can't be sent"),
    ):
        with pytest.raises(kind, match=cause):
            call(grid, function, **args)
    with pytest.raises(InvalidRequestError, match="no space 'other'"):
        grid.call_all("echo", space="other")
    assert call(grid, "echo", zeros=MAX_VALUE_BYTES) == bytes(MAX_VALUE_BYTES)


def test_a_module_that_cannot_be_imported_is_named_and_spoils_no_other():
    registry = Registry(["no_such_module", "tests.functions.beside"])
    assert registry.find("echo")(None, 1) == 1
    with pytest.raises(FunctionError, match=r"no_such_module can't be imported: .*'no_such_module'$"):
        registry.find("other")


def test_a_stub_calls_functions(stub, table):
    def request(function, args):
        return pb.CallFunctionRequest(function=function, affinity={"integer": 42}, args_json=args, space="s")

    table.put(A, 10)
    assert stub.CallFunction(request("transfer", json.dumps(MOVE))).result.json == "3"
    for function, args, reason, cause in (
        ("transfer", json.dumps(MOVE), "FUNCTION_FAILED", "a lacks 4"),
        ("misbehave", '{"table": "t", "how": "long"}', "CONFLICT", "注注"),
        ("echo", "[1]", "INVALID_REQUEST", "must be a dict"),
        ("echo", "{", "INVALID_REQUEST", "JSON"),
        ("echo", "[" + "[]," * MAX_ARGUMENT_BYTES, "LIMIT_EXCEEDED", "arguments"),
    ):
        refusal = rpc_refusal(stub.CallFunction, request(function, args))
        assert refusal[0] == reason and cause in refusal[1], refusal
    everywhere = pb.CallAllRequest(function="census", args_json='{"table":"t","odd_ones_fail":1}', space="s")
    outcomes = stub.CallAll(everywhere).outcomes
    assert [json.loads(outcome.result.json)[0] for outcome in outcomes[::2]] == [0, 2, 4]
    assert all("RuntimeError: odd" in outcome.failure.message for outcome in outcomes[1::2])
    assert contents(table) == {A: 3, B: 7}


def test_a_malformed_call_on_the_stream_is_refused(local, grid, table):
    address = host_named(local, grid.locate("t", 42).primary).address
    with grpc.insecure_channel(address, CHANNEL_OPTIONS) as channel, closing(Stream(channel, "t")) as stream:

        def send(data):
            fields = {"table": "", "partitions": [grid.locate("t", 42).partition], "values": [data]}
            (reply,) = stream.replies(stream.call(batch_pb2.OPERATION_CALL, **fields))
            return (
                reply.failure.message or batch_pb2.TransactionResult.FromString(*reply.values).failure.message
            )

        assert "not a function's call" in send(b"\xff")
        assert "arguments may take" in send(bytes(2 * MAX_ARGUMENT_BYTES))
        for fields in ({"args": b""}, {"args": b"j[1]"}, {"args": b"j{}", "affinity": b"s\xff"}):
            assert send(batch_pb2.FunctionCall(name="echo", **fields).SerializeToString())
    assert call(grid, "echo", value=1) == 1


def test_a_long_message_in_wide_characters_still_reaches_a_stub_with_its_reason(stub):
    request = pb.CallFunctionRequest(
        function="echo", affinity={"integer": 1}, args_json=json.dumps({"😀" * 600: 1})
    )
    reason, message = rpc_refusal(stub.CallFunction, request)
    assert reason == "FUNCTION_FAILED" and message.endswith("😀")
    assert len(message.encode()) * (3 + 4 / 3) < 6000, "percent-encoded, and again in base64, it fits 8 KiB"


def test_a_stubs_call_of_all_partitions_keeps_only_the_results_that_fit(stub, table):
    request = pb.CallAllRequest(function="large", args_json='{"size": 3000000}', space="s")
    outcomes = stub.CallAll(request).outcomes
    assert sorted(len(outcome.result.data) for outcome in outcomes) == [0, *[3_000_000] * 4]
    assert any("too large together" in outcome.failure.message for outcome in outcomes)
