"""A program with nothing but generated code, behind the Python client's names.

Each call goes to the next host in turn, as through a load balancer that knows nothing of their health, so
a host that the grid has given up keeps being asked.
"""

import itertools
from typing import NamedTuple

import grpc

from partita.messages import key_message
from partita.transport import CHANNEL_OPTIONS, error_from_rpc
from partita.v1 import data_pb2 as pb
from partita.v1 import data_pb2_grpc


class Entry(NamedTuple):
    value: int
    version: int


class StubGrid:
    def __init__(self, address, timeout):
        self._channels = [grpc.insecure_channel(each, CHANNEL_OPTIONS) for each in address.split(",")]
        self._stubs = itertools.cycle(map(data_pb2_grpc.DataServiceStub, self._channels))
        self._timeout = timeout

    def table(self, name):
        def call(method, key, **fields):
            request = getattr(pb, f"{method}Request")(table=name, key=key_message(key), **fields)
            try:
                return getattr(next(self._stubs), method)(request, timeout=self._timeout)
            except grpc.RpcError as error:
                raise error_from_rpc(error) from None

        return StubTable(call)

    def close(self):
        for channel in self._channels:
            channel.close()


class StubTable:
    def __init__(self, call):
        self._call = call

    def entry(self, key):
        found = self._call("Get", key)
        return Entry(int(found.entry.value.json), found.entry.version) if found.HasField("entry") else None

    def put(self, key, value):
        return self._call("Put", key, value={"json": str(value)}).version

    def delete(self, key):
        return self._call("Delete", key).deleted

    def put_if_absent(self, key, value):
        return self._call("PutIfAbsent", key, value={"json": str(value)}).stored

    def replace(self, key, value, version):
        return self._call("Replace", key, value={"json": str(value)}, version=version).replaced

    def increment(self, key, by):
        return self._call("Increment", key, by=by).value
