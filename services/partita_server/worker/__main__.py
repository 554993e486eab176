"""A worker. Its arguments are its socket's descriptor, "call" or "load", where modules are, and which."""

import io
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, NoReturn, TypeVar

import msgspec

from partita.core.context import Context
from partita.core.jobs import Job, Plan, cut
from partita.core.router import Router
from partita.core.transacting import Transacting, check_transaction
from partita.errors import FunctionError, PartitaError, RefusedError, error_from
from partita.functions import Load, Partition, Reader
from partita.gridmap import GridMap
from partita.keys import decode_key
from partita.limits import KIB
from partita.v1 import batch_pb2, map_pb2, query_pb2, types_pb2
from partita.values import decode_value, encode_value
from partita_server import pipes
from partita_server.worker import messages
from partita_server.worker.registry import BUILT_IN_LOADERS, Registry, failure_of

T = TypeVar("T")

STORED_AT_ONCE, STORED_BYTES = 1000, 256 * KIB
# The host stops a task that overruns. This much later the worker ends itself, in case the host has died while
# some call into C keeps the worker's other thread from noticing.
OWN_PATIENCE = 5.0


def _end() -> NoReturn:
    """With all that the worker has started."""
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _end_with_host(descriptor: int) -> None:
    hang_up = select.poll()
    hang_up.register(descriptor, select.POLLHUP)
    hang_up.poll()
    _end()


def _cut_off(descriptor: int) -> None:
    """For a forked child. If it returned from the function too, its answer would pass for the next call's."""
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), descriptor, inheritable=False)


def _errors(reply: messages.Reply) -> dict[int, PartitaError]:
    return {
        position: error_from(types_pb2.Failure.FromString(data)) for position, data in reply.failures.items()
    }


def _encoded(name: str, returned: object) -> bytes:
    try:
        return encode_value(returned)
    except RefusedError as error:
        raise FunctionError(f"what {name} returned can't be sent: {error}") from None


class Worker:
    def __init__(self, channel: socket.socket, registry: Registry) -> None:
        self._channel = channel
        self._registry = registry
        # Users' code may have threads, and none must get another's reply.
        self._turn = threading.Lock()
        self._router = Router([], bytes(16))
        self._context = Context(self._router, 60.0, monotonic, os.urandom)
        self._context.is_told_of_maps = True

    def _exchange(self, message: messages.FromWorker) -> Any:
        try:
            with self._turn:
                self._channel.sendall(messages.framed(message))
                data = pipes.receive(self._channel)
            received = msgspec.msgpack.decode(data, type=messages.FromHost)
        except (EOFError, OSError, msgspec.DecodeError):
            _end()  # The host has gone, or this is a fork.
        if received.map:
            self._router.dialer.map = GridMap.from_proto(map_pb2.PartitionMap.FromString(received.map))
        if received.seconds:
            signal.setitimer(signal.ITIMER_REAL, received.seconds + OWN_PATIENCE)
        return received.content

    def _demand(self, message: messages.FromWorker) -> list[Any]:
        if (reply := self._exchange(message)).failures:
            raise _errors(reply)[0]
        results: list[Any] = reply.results
        return results

    def _read(self, job: Job) -> Job:
        reply = self._exchange(
            messages.Read(**{name: getattr(job, name) for name in messages.Read.__struct_fields__})
        )
        if reply.places is None:
            raise _errors(reply)[0]
        job.results, job.errors = reply.results, _errors(reply)
        job.partitions, job.space_id, job.table_id = reply.places
        return job

    @property
    def context(self) -> Context:
        return self._context

    def one(self, operation: batch_pb2.Operation, table: str, key: bytes, *of_a_write: object) -> Any:
        if (job := self._read(Job(operation, table, [key]))).errors:
            raise job.errors[0]
        return job.results[0]

    def run(self, plan: Plan[T]) -> T:
        try:
            step = next(plan)
            while True:
                if isinstance(step, Job):
                    step = plan.send(self._read(step))
                elif step is None or isinstance(step, float):
                    step = plan.send(None)
                else:
                    (statement,) = self._demand(messages.Parse(step.request.SerializeToString()))
                    step = plan.send(step.result(query_pb2.PrepareResponse(statement=statement)))
        except StopIteration as finished:
            result: T = finished.value
            return result

    def _call(self, task: messages.CallTask) -> tuple[batch_pb2.Transaction, bytes]:
        call = batch_pb2.FunctionCall.FromString(task.call)
        function = self._registry.find(call.name)
        if not task.space_id:
            return batch_pb2.Transaction(), _encoded(
                call.name, function(Reader(self), **decode_value(call.args))
            )
        transacting = Transacting(
            self._context, None, (self._context.map.spaces[task.space_id], task.partition)
        )
        try:
            partition = Partition(self, transacting, decode_key(call.affinity) if call.affinity else None)
            returned = function(partition, **decode_value(call.args))
        finally:
            transacting.ended = True
        check_transaction(transacting.message)
        return transacting.message, _encoded(call.name, returned)

    def _store(self, table: str, keys: list[bytes], values: list[bytes], ttl_ms: int) -> None:
        for run in cut(list(map(len, values)), STORED_AT_ONCE, STORED_BYTES):
            self._demand(messages.Store(table, keys[run], values[run], ttl_ms))

    def _load(self, task: messages.LoadTask) -> tuple[batch_pb2.Transaction, bytes]:
        load = Load(self._context, self._context.map.spaces[task.space_id], task.partitions, self._store)
        self._registry.find(task.function)(load, **task.args)
        return batch_pb2.Transaction(), b""

    def serve(self) -> None:
        done = messages.Done()
        while True:
            task, transaction, result = (
                self._exchange(done),
                batch_pb2.Transaction(),
                batch_pb2.TransactionResult(),
            )
            try:
                transaction, result.value = (
                    self._call(task) if isinstance(task, messages.CallTask) else self._load(task)
                )
            except BaseException as error:
                result.failure.CopyFrom(failure_of(error))
            signal.setitimer(signal.ITIMER_REAL, 0)
            done = messages.Done(transaction.SerializeToString(), result.SerializeToString())


def main() -> None:
    descriptor, role, path, *modules = sys.argv[1:]
    sys.path += (folder for folder in path.split(os.pathsep) if folder and folder not in sys.path)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    os.nice(5)  # Users' code must not starve the host into a failover.
    with suppress(OSError):  # Nor should the host be the one that is killed when memory runs out.
        Path("/proc/self/oom_score_adj").write_text("1000")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = socket.socket(fileno=int(descriptor))
    channel.set_inheritable(False)
    os.register_at_fork(after_in_child=lambda: _cut_off(channel.fileno()))
    threading.Thread(target=_end_with_host, args=[channel.fileno()], daemon=True).start()
    Worker(channel, Registry([*modules, BUILT_IN_LOADERS] if role == "load" else modules)).serve()


if __name__ == "__main__":
    main()
