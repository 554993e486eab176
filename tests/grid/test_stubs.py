"""What a program with nothing but generated code sees, from any one host."""

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status

from partita import Key
from partita.messages import key_message
from partita.transport import CHANNEL_OPTIONS
from partita.v1 import admin_pb2, admin_pb2_grpc, data_pb2_grpc, map_pb2, map_pb2_grpc
from partita.v1 import data_pb2 as pb
from partita_server import LocalGrid
from tests.support import wait_for


@pytest.fixture
def channel(shared):
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
    with grpc.insecure_channel(shared.hosts[1].address, options) as opened:
        yield opened


@pytest.fixture
def data(channel):
    return data_pb2_grpc.DataServiceStub(channel)


def refusal(method, request):
    with pytest.raises(grpc.RpcError) as caught:
        method(request)
    info = error_details_pb2.ErrorInfo()
    assert rpc_status.from_call(caught.value).details[0].Unpack(info)
    assert (info.domain, info.reason) == ("partita", dict(caught.value.trailing_metadata())["partita-reason"])
    return caught.value.code().name, info.reason, caught.value.details()


def test_one_host_serves_keys_of_every_host(data, grid, name):
    assert len({grid.locate(name, index).primary for index in range(30)}) == 3
    for index in range(30):
        at = {"table": name, "key": key_message(index)}
        assert not data.Get(pb.GetRequest(**at)).HasField("entry")
        first = data.PutIfAbsent(pb.PutIfAbsentRequest(**at, value={"data": b""}))
        assert first.stored
        assert not data.PutIfAbsent(pb.PutIfAbsentRequest(**at, value={"data": b"x"})).stored
        assert data.Replace(pb.ReplaceRequest(**at, value={"json": " 5 "}, version=first.version)).replaced
        assert not data.Replace(pb.ReplaceRequest(**at, value={"json": "0"}, version=first.version)).replaced
        assert [data.Increment(pb.IncrementRequest(**at, by=by)).value for by in (None, 0, -9)] == [6, 6, -3]
        version = data.Put(pb.PutRequest(**at, value={"json": '{"a":1}'}, ttl_ms=60_000)).version
        entry = data.Get(pb.GetRequest(**at)).entry
        assert (entry.key, entry.value.json, entry.version) == (at["key"], '{"a":1}', version)
        assert 0 < entry.ttl_ms <= 60_001
        assert grid.table(name).get(index) == {"a": 1}
        assert [data.Delete(pb.DeleteRequest(**at)).deleted for _ in range(2)] == [True, False]


def test_bulk_scan_count_and_clear(data, grid, name):
    keys = [Key(f"k{index}", affinity=index % 50) for index in range(5000)]
    messages = list(map(key_message, keys))
    items = [{"key": key, "value": {"json": str(index)}} for index, key in enumerate(messages)]
    assert not data.PutMany(
        pb.PutManyRequest(table=name, items=[{**items[0], "value": {"json": "9"}}, *items])
    ).failures
    assert grid.table(name).get_many(keys) == {key: index for index, key in enumerate(keys)}
    missed, *found = data.GetMany(
        pb.GetManyRequest(table=name, keys=[key_message("absent"), *messages])
    ).results
    assert missed == pb.GetManyResponse.Result()
    assert [(result.entry.key, result.entry.value.json) for result in found] == [
        (i["key"], i["value"]["json"]) for i in items
    ]
    scanned = [
        int(entry.value.json) for page in data.Scan(pb.ScanRequest(table=name)) for entry in page.entries
    ]
    assert sorted(scanned) == list(range(5000))
    assert data.DeleteMany(pb.DeleteManyRequest(table=name, keys=messages[:10])).deleted == 10
    assert (
        data.Count(pb.CountRequest(table=name)).count
        == data.Clear(pb.ClearRequest(table=name)).deleted
        == 4990
    )


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        ({"value": {"json": "{broken"}}, "INVALID_ARGUMENT", "not valid JSON"),
        ({"value": {"json": "NaN"}}, "INVALID_ARGUMENT", "not valid JSON"),
        ({"value": {"json": "1e999"}}, "INVALID_ARGUMENT", "not valid JSON"),
        ({"value": {"json": '"\\ud800"'}}, "INVALID_ARGUMENT", "not valid JSON"),
        ({"value": {}}, "INVALID_ARGUMENT", "needs one of data and json"),
        ({"key": {}}, "INVALID_ARGUMENT", "id needs one of"),
        ({"key": {"id": {"text": "a"}, "affinity": {}}}, "INVALID_ARGUMENT", "affinity needs one of"),
        ({"table": ""}, "INVALID_ARGUMENT", "table name"),
        ({"table": "a\nb"}, "INVALID_ARGUMENT", "control character"),
        ({"ttl_ms": -1}, "INVALID_ARGUMENT", "ttl_ms"),
        ({"table": "é" * 129}, "OUT_OF_RANGE", "128 characters"),
        ({"key": {"id": {"text": "k" * 4097}}}, "OUT_OF_RANGE", "4,096 bytes"),
        ({"value": {"data": bytes(8 * 2**20 + 1)}}, "OUT_OF_RANGE", "8,388,608 bytes"),
        ({"value": {"json": "[" * 129 + "]" * 129}}, "OUT_OF_RANGE", "128 deep"),
    ],
)
def test_a_bad_request_is_refused_with_its_reason(data, grid, name, change, code, cause):
    request = pb.PutRequest(**{"table": name, "key": key_message(1), "value": {"json": "1"}, **change})
    status, reason, text = refusal(data.Put, request)
    assert (status, reason) == (code, "INVALID_REQUEST" if code == "INVALID_ARGUMENT" else "LIMIT_EXCEEDED")
    assert cause in text
    assert grid.table(name).count() == 0


def test_a_bulk_read_that_would_be_too_large_is_refused(data, grid, name):
    grid.table(name).put(1, bytes(2**22))
    request = pb.GetManyRequest(table=name, keys=[key_message(1)] * 2000)
    assert refusal(data.GetMany, request)[1] == "LIMIT_EXCEEDED"


def test_the_map_can_be_fetched_and_followed(channel, name):
    maps, admin = map_pb2_grpc.MapServiceStub(channel), admin_pb2_grpc.AdminServiceStub(channel)
    watch = maps.WatchPartitionMap(map_pb2.WatchPartitionMapRequest(), timeout=30)
    assert len(next(watch).map.hosts) == 3
    version = admin.CreateSpace(admin_pb2.CreateSpaceRequest(name=name, partitions=3, backups=0)).map_version
    pushed = next(response.map for response in watch if response.version >= version)
    watch.cancel()
    for grid_map in (pushed, maps.GetPartitionMap(map_pb2.GetPartitionMapRequest()).map):
        space = next(space for space in grid_map.spaces if space.name == name)
        assert sorted(place.primary for place in space.partitions) == sorted(
            host.id for host in grid_map.hosts
        )
    assert refusal(admin.CreateSpace, admin_pb2.CreateSpaceRequest(name=name))[:2] == ("ABORTED", "CONFLICT")


def test_health_and_reflection(channel):
    health = health_pb2_grpc.HealthStub(channel)
    wait_for(
        lambda: health.Check(health_pb2.HealthCheckRequest()).status == health_pb2.HealthCheckResponse.SERVING
    )
    reflected = ProtoReflectionDescriptorDatabase(channel)
    assert {f"partita.v1.{name}Service" for name in ("Data", "Admin", "Batch", "Map")} <= set(
        reflected.get_services()
    )
    assert reflected.FindFileContainingSymbol("partita.v1.DataService").name == "partita/v1/data.proto"


def test_a_host_that_finds_no_coordinator_is_live_but_not_ready_until_one_comes():
    states = health_pb2.HealthCheckResponse
    with LocalGrid(hosts=1, config={"timing": {"announce_interval": 0.1}}) as local:
        coordinator = local.coordinators[0]
        coordinator.stop()
        with grpc.insecure_channel(local.add_host().address, CHANNEL_OPTIONS) as channel:

            def health(service):
                return (
                    health_pb2_grpc.HealthStub(channel)
                    .Check(health_pb2.HealthCheckRequest(service=service))
                    .status
                )

            assert (health("liveness"), health("")) == (states.SERVING, states.NOT_SERVING)
            assert (
                refusal(data_pb2_grpc.DataServiceStub(channel).Count, pb.CountRequest(table="t"))[1]
                == "UNAVAILABLE"
            )
            local.restart(coordinator)
            wait_for(lambda: health("") == states.SERVING)
            watch = map_pb2_grpc.MapServiceStub(channel).WatchPartitionMap(
                map_pb2.WatchPartitionMapRequest(), timeout=30
            )
            assert next(response for response in watch if not response.HasField("map")).version > 1
