"""A table through plain stubs, with the Python clients' names and errors: one check then covers all."""

import json
from contextlib import contextmanager

import grpc

import partita
from partita.errors import error_from
from partita.messages import key_message
from partita.v1 import data_pb2 as pb
from partita.v1 import data_pb2_grpc, query_pb2, query_pb2_grpc
from tests.support import connected

CLIENTS = ["blocking", "asyncio", "stub"]
_ERRORS = {
    "PARTITION_LOST": partita.PartitionLostError,
    "READ_ONLY": partita.ReadOnlyError,
    "NOT_ENOUGH_BACKUPS": partita.NotEnoughBackupsError,
}


def channel_to(host):
    return grpc.insecure_channel(host.address, [("grpc.enable_http_proxy", 0)])


@contextmanager
def _as_client_errors():
    try:
        yield
    except grpc.RpcError as error:
        if kind := _ERRORS.get(dict(error.trailing_metadata()).get("partita-reason")):
            raise kind(error.details()) from None
        raise


class StubTable:
    def __init__(self, channel, name):
        self._data, self._name = data_pb2_grpc.DataServiceStub(channel), name
        self._queries = query_pb2_grpc.QueryServiceStub(channel)

    @_as_client_errors()
    def get(self, key):
        found = self._data.Get(pb.GetRequest(table=self._name, key=key_message(key)), timeout=20)
        return json.loads(found.entry.value.json) if found.HasField("entry") else None

    def get_each(self, keys):
        """From one bulk read: each key's value, or the class of its failure."""
        request = pb.GetManyRequest(table=self._name, keys=map(key_message, keys))
        return [
            type(error_from(result.failure))
            if result.HasField("failure")
            else json.loads(result.entry.value.json or "null")
            for result in self._data.GetMany(request, timeout=20).results
        ]

    @_as_client_errors()
    def put(self, key, value):
        request = pb.PutRequest(table=self._name, key=key_message(key), value={"json": json.dumps(value)})
        return self._data.Put(request, timeout=20).version

    @_as_client_errors()
    def scan(self):
        pages = self._data.Scan(pb.ScanRequest(table=self._name), timeout=20)
        return [entry for page in pages for entry in page.entries]

    @_as_client_errors()
    def count(self, where):
        request = query_pb2.CountWhereRequest(table=self._name, where={"condition": where})
        return self._queries.CountWhere(request, timeout=20).count


@contextmanager
def table_through(client, host, name):
    if client == "stub":
        with channel_to(host) as channel:
            yield StubTable(channel, name)
    else:
        with connected(client, host.address) as grid:
            yield grid.table(name)
