"""No call gets through without its right, by any road."""

import importlib
import json
import pkgutil
from contextlib import contextmanager
from functools import partial

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc

import partita
import partita.v1
import partita_server.v1
from partita.client import client_credentials
from partita.credentials import headers
from partita.v1 import (
    batch_pb2,
    data_pb2,
    data_pb2_grpc,
    query_pb2,
    query_pb2_grpc,
    transaction_pb2,
    transaction_pb2_grpc,
)
from partita_server.rights import OWN_PROCESS
from tests.support import connected, key_on, page

METHODS = [
    method
    for package in (partita.v1, partita_server.v1)
    for module in pkgutil.iter_modules(package.__path__)
    if module.name.endswith("_pb2")
    for service in importlib.import_module(
        f"{package.__name__}.{module.name}"
    ).DESCRIPTOR.services_by_name.values()
    for method in service.methods
]
# From the least to the most. Written apart from the server's own table, so that the two check each other.
LADDER = ["nobody", "reader", "writer", "owner", "admin", "grid"]
LEAST = {
    "nobody": "Batch GetPartitionMap WatchPartitionMap WatchEvents GetStatus Prepare Sql "
    "Transact CallFunction CallAll OpenSession",
    "reader": "Get GetMany Scan Count Locate Find Read CountWhere Watch",
    "writer": "Put Delete PutIfAbsent Replace Increment PutMany DeleteMany Clear "
    "Write Take TakeMany ClearWhere",
    "owner": "CreateTable DropTable CreateIndex DropIndex",
    "admin": "CreateSpace AlterSpace DropSpace Apply Drain Rebalance ResetLost "
    "ChangeBaseline Activate Deactivate",
    "grid": "Peer Control GetOverview",
}
PAST_THE_GUARD = "OK", "INVALID_ARGUMENT", "ABORTED"
ONLY_ON = {"Control": "coordinator", "GetOverview": "coordinator", "Locate": "host"}


@contextmanager
def channel_to(process, tls):
    with client_credentials(None, tls, []).channel(grpc, process.address) as channel:
        yield channel


def outcome(channel, method, token):
    """The status of a request that names the table, and is otherwise empty and harmless."""
    request = GetMessageClass(method.input_type)()
    if hasattr(request, "table"):
        request.table = "shop-walk"
    elif "Table" in method.name:
        request.name = "shop-walk"
    stream = channel.stream_stream(f"/{method.containing_service.full_name}/{method.name}")
    call = stream(iter([request.SerializeToString()]), metadata=headers(token), timeout=20)
    try:
        next(call, None)
    except grpc.RpcError as error:
        return error.code().name
    call.cancel()
    return "OK"


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_rpc_refuses_every_caller_without_its_right(secure, method):
    (least,) = [name for name, methods in LEAST.items() if method.name in methods.split()]
    servers = {"host": secure.local.hosts[0], "coordinator": secure.local.coordinators[0]}
    kinds = list(servers) if method.containing_service.name == "AdminService" else ["host"]
    for kind in [ONLY_ON[method.name]] if method.name in ONLY_ON else kinds:
        with channel_to(servers[kind], secure.tls) as channel:
            for token in (None, "wrong", secure.secrets["admin"][:-1], secure.secrets["admin"] + "x"):
                assert outcome(channel, method, token) == "UNAUTHENTICATED"
            for name in [*LADDER[: LADDER.index(least)], *(["elsewhere"] if least != "nobody" else [])]:
                assert outcome(channel, method, secure.secrets[name]) == "PERMISSION_DENIED", name
            for name in LADDER[LADDER.index(least) :]:
                assert outcome(channel, method, secure.secrets[name]) in PAST_THE_GUARD, name
            if method.name == "Deactivate":  # The one request that does something though it is empty.
                activate = method.containing_service.methods_by_name["Activate"]
                assert outcome(channel, activate, secure.secrets["admin"]) == "OK"
                secure.local.wait_balanced()


def test_the_walk_covers_the_whole_api():
    assert sorted(method.name for method in METHODS) == sorted(" ".join(LEAST.values()).split())


def calls_on(table):
    """By the operation that each puts on the batch stream."""
    reads = {
        "GET": lambda: table.get(1),
        "GET_ENTRY": lambda: table.entry(1),
        "COUNT": table.count,
        "SCAN": lambda: list(table.scan()),
        "QUERY": lambda: list(table.find()),
        "PEEK": table.read,
        "FETCH_MAP": lambda: table.count({}),
    }
    writes = {
        "PUT": lambda: table.put_many(dict.fromkeys(range(20), 0)),
        "PUT_IF_ABSENT": lambda: table.put_if_absent(99, 0),
        "REPLACE": lambda: table.replace(1, 0, version=1),
        "INCREMENT": lambda: table.increment(1),
        "DELETE": lambda: table.delete(1),
        "CLEAR": table.clear,
        "TAKE": lambda: table.take({"_affinity": 1}),
    }
    apart = "WATCH", "TRANSACT", "CALL", "RUN", "SNAPSHOT"  # They have tests of their own.
    assert {f"OPERATION_{name}" for name in (*reads, *writes, *apart)} == set(batch_pb2.Operation.keys()[1:])
    return reads.values(), writes.values()


@pytest.mark.parametrize("kind", ["blocking", "asyncio", "gateway"])
@pytest.mark.both_links
def test_each_call_on_a_stream_is_checked_also_when_it_is_relayed(secure, kind):
    address, name, content = secure.local.hosts[0].address, f"shop-{kind}", {key: key for key in range(20)}

    def as_(who):
        return connected(kind, address, token=secure.secrets[who], tls=secure.tls)

    with as_("writer") as writer, as_("reader") as reader, as_("elsewhere") as stranger:
        writer.table(name).put_many(content)
        reads, writes = calls_on(reader.table(name))
        for call in (*writes, *(call for calls in calls_on(stranger.table(name)) for call in calls)):
            with pytest.raises(
                partita.AccessDeniedError, match=f"lacks the (read|write) right on the table '{name}'"
            ):
                call()
        assert all(call() for call in reads)
        with pytest.raises(partita.AccessDeniedError):
            writer.table("unmade").put(1, 1)
        with pytest.raises(partita.AccessDeniedError):
            writer.drop_table(name)
        assert reader.table(name).get_many(range(100)) == content
        assert name in [table["name"] for table in reader.status()["tables"]]
        assert stranger.status()["tables"] == []
    with as_("admin") as admin:
        assert "unmade" not in [table["name"] for table in admin.status()["tables"]]


ONE_PAGE = {"table": "shop-x", "keys": [b""], "arguments": [1]}
AS_THE_GRID = {"values": [b""], "numbers": [1], "rights": OWN_PROCESS.encoded}


@pytest.mark.parametrize(
    ("operation", "fields", "cause"),
    [
        ("SCAN", ONE_PAGE, "lacks the read right"),
        ("WATCH", ONE_PAGE, "lacks the read right"),
        ("TRANSACT", AS_THE_GRID, "only for the grid's own processes"),
        ("CALL", AS_THE_GRID, "only for the grid's own processes"),
        ("RUN", AS_THE_GRID | {"numbers": []}, "only for the grid's own processes"),
        ("COUNT", {"table": "shop-x", "rights": OWN_PROCESS.encoded}, "only for the grid's own processes"),
    ],
)
def test_a_call_sent_straight_to_the_stream_is_checked(secure, operation, fields, cause):
    """A client would be refused some earlier call, and names no rights of its own."""
    hello = batch_pb2.BatchRequest(hello={"protocol_version": 1, "client_id": bytes(16)})
    call = {"operation": f"OPERATION_{operation}", "partitions": [0], **fields}
    frames = [hello.SerializeToString(), batch_pb2.BatchRequest(calls=[call]).SerializeToString()]
    with channel_to(secure.local.hosts[0], secure.tls) as channel:
        stream = channel.stream_stream(partita.transport.BATCH_METHOD)
        responses = stream(iter(frames), metadata=headers(secure.secrets["nobody"]), timeout=20)
        (reply,) = [
            reply for frame in responses for reply in batch_pb2.BatchResponse.FromString(frame).replies
        ]
    assert cause in reply.failure.message


@pytest.fixture
def keys(secure):
    """One led by each host. Both are in a table that the shop's tokens cover, and in one that they don't."""
    with partita.connect(secure.local.address, token=secure.secrets["admin"], tls=secure.tls) as admin:
        found = [key_on(admin, "shop-tx", host.name) for host in secure.local.hosts]
        for name in ("shop-tx", "hidden"):
            admin.table(name).put_many(dict.fromkeys(found, "old"))
        yield found
        assert admin.table("hidden").get_many(found) == dict.fromkeys(found, "old")
        assert "unmade" not in [table["name"] for table in admin.status()["tables"]]


@pytest.mark.parametrize("routing", ["smart", "gateway"])
@pytest.mark.both_links
def test_transactions_functions_and_watches_have_their_callers_rights(secure, keys, routing):
    def as_(who):
        address = secure.local.hosts[0].address
        return partita.connect(address, routing=routing, token=secure.secrets[who], tls=secure.tls)

    def put_all(key, tables, tx):
        for name in tables:
            tx.table(name).put(key, "new")

    with as_("reader") as reader, as_("writer") as writer:
        for key in keys:
            for call, *arguments in (
                (reader.transact, partial(put_all, key, ["shop-tx"]), key),
                (writer.transact, partial(put_all, key, ["shop-tx", "hidden"]), key),
                (writer.transact, partial(put_all, key, ["unmade"]), key),
                (reader.call, "put", key, {"table": "shop-tx", "keys": [key]}),
                (writer.call, "put", key, {"table": "hidden", "keys": [key]}),
                (writer.call, "get", key, {"table": "hidden"}),
                (writer.call, "take_over", key, {"table": "hidden", "above": 0}),
                (writer.table("hidden").watch,),
            ):
                with pytest.raises(partita.AccessDeniedError, match="lacks the"):
                    call(*arguments)
            assert reader.call("get", key, {"table": "shop-tx"}) == "old"
            writer.transact(partial(put_all, key, ["shop-tx"]), key)
        reader.table("shop-tx").watch().close()
    with as_("nobody") as nobody, pytest.raises(partita.AccessDeniedError, match="every table of the space"):
        nobody.call("get", keys[0], {"table": "shop-tx"})


def test_a_stubs_transaction_or_function_has_its_callers_rights_and_not_the_hosts(secure, keys):
    with channel_to(secure.local.hosts[0], secure.tls) as channel:
        stub = transaction_pb2_grpc.TransactionServiceStub(channel)
        reader = headers(secure.secrets["reader"])
        for key in ({"id": {"integer": number}} for number in keys):
            own, hidden = {"table": "shop-tx", "key": key}, {"table": "hidden", "key": key}
            read = {"get": own}
            for lists in (
                {"then_steps": [read, {"get": hidden}]},
                {"then_steps": [read], "comparisons": [hidden | {"value": {"json": "1"}}]},
                {"then_steps": [read], "else_steps": [{"delete": own}]},
                {"then_steps": [read, {"take": {"table": "shop-tx"}}]},
            ):
                with pytest.raises(grpc.RpcError, match="lacks the"):
                    stub.Transact(transaction_pb2.TransactRequest(**lists), metadata=reader)
            assert stub.Transact(
                transaction_pb2.TransactRequest(then_steps=[read]), metadata=reader
            ).succeeded
            call = {"function": "get", "affinity": key["id"], "args_json": '{"table": "hidden"}'}
            with pytest.raises(grpc.RpcError, match="lacks the read right"):
                stub.CallFunction(transaction_pb2.CallFunctionRequest(**call), metadata=reader)
        everywhere = transaction_pb2.CallAllRequest(function="census", args_json='{"table": "hidden"}')
        outcomes = stub.CallAll(everywhere, metadata=reader).outcomes
        assert outcomes and all("lacks the read right" in outcome.failure.message for outcome in outcomes)


@pytest.mark.both_links
def test_a_function_with_no_affinity_reads_with_its_callers_rights(secure, keys):
    def as_(who):
        return partita.connect(secure.local.address, token=secure.secrets[who], tls=secure.tls)

    with as_("reader") as reader, channel_to(secure.local.hosts[0], secure.tls) as channel:
        stub = transaction_pb2_grpc.TransactionServiceStub(channel)

        def by_stub(function, args):
            request = transaction_pb2.CallFunctionRequest(function=function, args_json=json.dumps(args))
            return stub.CallFunction(request, metadata=headers(secure.secrets["reader"]))

        join = 'SELECT b._value FROM "shop-tx" a JOIN {} b ON a._affinity = b._affinity'.format
        for call in (reader.call, by_stub):
            assert call("total_of", args={"table": "shop-tx"})
            assert call("rows_of", args={"text": join('"shop-tx"')})
            for function, args in (
                ("total_of", {"table": "hidden"}),
                ("rows_of", {"text": "SELECT _value FROM hidden"}),
                ("rows_of", {"text": join("hidden")}),
            ):
                with pytest.raises((partita.AccessDeniedError, grpc.RpcError), match="lacks the read right"):
                    call(function, args=args)
    with as_("nobody") as nobody, pytest.raises(partita.AccessDeniedError):
        nobody.call("total_of", args={"table": "shop-tx"})


@pytest.mark.both_links
def test_a_handle_gives_no_right(secure):
    def as_(who):
        return partita.connect(secure.local.address, token=secure.secrets[who], tls=secure.tls)

    with as_("admin") as admin, as_("nobody") as nobody:
        admin.create_space("web", placement="per_host", partitions=1)
        admin.create_table("carts", space="web")
        admin.table("carts", session=(handle := nobody.session("web"))).put(1, 1)
        with pytest.raises(partita.AccessDeniedError):
            nobody.table("carts", session=handle).get(1)
        admin.drop_space("web")


@pytest.mark.both_links
def test_sql_needs_the_right_on_every_table_of_a_join(secure):
    with partita.connect(secure.local.address, token=secure.secrets["admin"], tls=secure.tls) as admin:
        for name in ("shop-j", "private"):
            admin.create_table(name, id_field="id")
            admin.table(name).write({"id": 1})
    with (
        partita.connect(secure.local.address, token=secure.secrets["reader"], tls=secure.tls) as grid,
        channel_to(secure.local.hosts[0], secure.tls) as channel,
    ):
        stub, reader = query_pb2_grpc.QueryServiceStub(channel), headers(secure.secrets["reader"])
        join = 'SELECT b.id FROM "{}" a JOIN "{}" b ON a.id = b.id'.format
        assert list(grid.sql(join("shop-j", "shop-j"))) == [(1,)]
        assert next(stub.Sql(query_pb2.SqlRequest(text=join("shop-j", "shop-j")), metadata=reader)).rows
        for text in (join("shop-j", "private"), join("private", "shop-j"), "EXPLAIN SELECT id FROM private"):
            with pytest.raises(partita.AccessDeniedError, match="'private'"):
                grid.sql(text)
            with pytest.raises(grpc.RpcError, match="lacks the read right on the table 'private'"):
                next(stub.Sql(query_pb2.SqlRequest(text=text), metadata=reader))


@pytest.mark.both_links
def test_a_forwarded_request_has_its_callers_rights_and_not_the_hosts(secure):
    with partita.connect(secure.local.address, token=secure.secrets["admin"], tls=secure.tls) as grid:
        at = {"table": "shop-far", "key": {"id": {"integer": key_on(grid, "shop-far", "host-1")}}}
    with channel_to(secure.local.hosts[0], secure.tls) as channel:
        data, reader = data_pb2_grpc.DataServiceStub(channel), headers(secure.secrets["reader"])
        data.Put(data_pb2.PutRequest(**at, value={"json": "1"}), metadata=headers(secure.secrets["writer"]))
        with pytest.raises(grpc.RpcError) as caught:
            data.Put(data_pb2.PutRequest(**at, value={"json": "2"}), metadata=reader)
        assert dict(caught.value.trailing_metadata())["partita-reason"] == "ACCESS_DENIED"
        assert data.Get(data_pb2.GetRequest(**at), metadata=reader).entry.value.json == "1"
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert health.status == health.SERVING


@pytest.mark.parametrize("kind", ["blocking", "asyncio"])
def test_a_wrong_token_fails_the_connect_without_waiting_for_its_timeout(secure, kind):
    for token, cause in ((None, "needs a token"), ("wrong", "does not know this token")):
        with (
            pytest.raises(partita.UnauthenticatedError, match=cause),
            connected(kind, secure.local.address, token=token, tls=secure.tls, timeout=3600),
        ):
            pass


@pytest.mark.both_links
def test_no_secret_is_in_a_log_the_status_or_the_metrics(secure):
    with partita.connect(secure.local.address, token=secure.secrets["admin"], tls=secure.tls) as grid:
        grid.table("shop-logged").put(1, 1)
        with pytest.raises(partita.UnauthenticatedError) as caught:
            partita.connect(secure.local.address, token="a-mistyped-secret", tls=secure.tls)
        texts = [json.dumps(grid.status()), repr(caught.value), repr(partita.Tls(*secure.tls.read()))]
    for process in (*secure.local.hosts, *secure.local.coordinators):
        texts += process.log_path.read_text(), page(process, "/metrics", secure.tls.ca)[1]
    assert all(texts)
    for secret in (*secure.secrets.values(), "a-mistyped-secret", "PRIVATE KEY"):
        assert secret not in "".join(texts)
