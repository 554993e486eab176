"""`DataService`, for plain stubs. Each request runs as a plan of the host's own smart client."""

import asyncio
from time import monotonic
from typing import Any

from partita.aio.driver import Driver
from partita.client import new_scan_id
from partita.core import bare, finding, jobs, plans, sessions, taking
from partita.errors import LimitExceededError, UnavailableError, failure_from
from partita.limits import DEFAULT_TIMEOUT_SECONDS, MAX_MESSAGE_BYTES, check_name
from partita.messages import encoded_key, encoded_value, entry_message
from partita.v1 import batch_pb2
from partita.v1 import data_pb2 as pb
from partita.v1.types_pb2 import Key
from partita_server.buffers import BUSY, SMALL_BYTES
from partita_server.host.server.gateway import Gateway
from partita_server.host.server.requests import (
    SLICE_KEYS,
    checked_ttl,
    convert,
    deadline_of,
    increment_of,
    key_failures,
)
from partita_server.serving import Call

SCANS_FETCHING_AT_ONCE = 2
SCAN_PATIENCE = 3.0


def _check_room(call: Call, reply_bytes: int) -> None:
    if reply_bytes > SMALL_BYTES and call.buffers.full:
        raise UnavailableError(BUSY)


def _is_bare(key: Key) -> bool:
    return not key.HasField("affinity")


def _scan_responses(pages: list[batch_pb2.Page]) -> list[bytes]:
    entries = (map(entry_message, p.keys, p.values, p.versions, p.ttls_ms) for p in pages if p.keys)
    return [pb.ScanResponse(entries=some).SerializeToString() for some in entries]


class DataService:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._fetching = asyncio.Semaphore(SCANS_FETCHING_AT_ONCE)

    def behaviours(self) -> dict[str, Any]:
        return {
            "Get": self._get,
            "Put": self._put,
            "Delete": self._delete,
            "PutIfAbsent": self._put_if_absent,
            "Replace": self._replace,
            "Increment": self._increment,
            "GetMany": self._get_many,
            "PutMany": self._put_many,
            "DeleteMany": self._delete_many,
            "Scan": self._scan,
            "Count": self._count,
            "Clear": self._clear,
            "OpenSession": self._open_session,
        }

    def _client(self, request: Any, call: Call) -> Driver:
        check_name(request.table, "table")
        return self._gateway.client(call)

    async def _one(
        self, operation: batch_pb2.Operation, request: Any, call: Call, argument: int | None = None
    ) -> Any:
        stores = hasattr(request, "value")
        value, ttl_ms = (encoded_value(request.value), checked_ttl(request)) if stores else (None, 0)
        key, timeout = encoded_key(request.key), deadline_of(call) - monotonic()
        return await self._client(request, call).one(
            operation, request.table, key, value, argument, ttl_ms, timeout
        )

    async def _get(self, request: pb.GetRequest, call: Call) -> pb.GetResponse:
        key = encoded_key(request.key)
        row: Any = key, *await self._one(jobs.GET_ENTRY, request, call)
        if not row[1] and _is_bare(request.key):
            row = (await self._elsewhere(request, [key], call)).get(key, row)
        _check_room(call, len(row[1]))
        return pb.GetResponse(entry=entry_message(*row) if row[1] else None)

    async def _elsewhere(self, request: Any, missed: list[bytes], call: Call) -> dict[bytes, Any]:
        return await self._gateway.client(call).run(
            finding.by_bare_id(self._gateway.client(call).context, request.table, missed), deadline_of(call)
        )

    async def _put(self, request: pb.PutRequest, call: Call) -> pb.PutResponse:
        return pb.PutResponse(version=await self._one(jobs.PUT, request, call))

    async def _delete(self, request: pb.DeleteRequest, call: Call) -> pb.DeleteResponse:
        if (deleted := await self._one(jobs.DELETE, request, call)) or not _is_bare(request.key):
            return pb.DeleteResponse(deleted=bool(deleted))
        plan = bare.delete(self._gateway.client(call).context, request.table, encoded_key(request.key))
        return pb.DeleteResponse(deleted=await self._gateway.client(call).run(plan, deadline_of(call)))

    async def _put_if_absent(self, request: pb.PutIfAbsentRequest, call: Call) -> pb.PutIfAbsentResponse:
        version = await self._one(jobs.PUT_IF_ABSENT, request, call)
        return pb.PutIfAbsentResponse(stored=bool(version), version=version)

    async def _replace(self, request: pb.ReplaceRequest, call: Call) -> pb.ReplaceResponse:
        version = await self._one(jobs.REPLACE, request, call, request.version)
        return pb.ReplaceResponse(replaced=bool(version), version=version)

    async def _increment(self, request: pb.IncrementRequest, call: Call) -> pb.IncrementResponse:
        return pb.IncrementResponse(
            value=await self._one(jobs.INCREMENT, request, call, increment_of(request))
        )

    async def _get_many(self, request: pb.GetManyRequest, call: Call) -> pb.GetManyResponse:
        client, deadline, response = self._client(request, call), deadline_of(call), pb.GetManyResponse()
        keys, size = await convert(request.keys, encoded_key), 0
        for start in range(0, len(keys), SLICE_KEYS):
            job = jobs.Job(jobs.GET_ENTRY, request.table, keys[start : start + SLICE_KEYS])
            job.most_result_bytes = MAX_MESSAGE_BYTES - size
            await client.run(plans.single(job), deadline)
            missed = [
                keys[index]
                for index, result in enumerate(job.results, start)
                if result and not result[0] and _is_bare(request.keys[index])
            ]
            elsewhere = await self._elsewhere(request, missed, call)
            job.result_bytes += sum(len(elsewhere[key][1]) for key in missed if key in elsewhere)
            size += job.result_bytes
            if size > MAX_MESSAGE_BYTES:
                raise LimitExceededError(
                    f"the entries take over {MAX_MESSAGE_BYTES:,} bytes; ask for fewer keys"
                )
            _check_room(call, job.result_bytes)
            call.keep(job.result_bytes)
            for index, (key, result) in enumerate(zip(job.keys, job.results)):
                if index in job.errors:
                    response.results.add(failure=failure_from(job.errors[index]))
                else:
                    row = elsewhere.get(key) or (key, *result)
                    response.results.add(entry=entry_message(*row) if row[1] else None)
        return response

    async def _put_many(self, request: pb.PutManyRequest, call: Call) -> pb.PutManyResponse:
        client, deadline = self._client(request, call), deadline_of(call)
        items = await convert(
            request.items, lambda item: (encoded_key(item.key), encoded_value(item.value), checked_ttl(item))
        )
        latest = {key: (value, ttl_ms) for key, value, ttl_ms in items}
        keys, values, ttls_ms = list(latest), [v for v, _ in latest.values()], [t for _, t in latest.values()]
        outcome = await client.run(plans.bulk(jobs.PUT, request.table, keys, values, ttls_ms), deadline)
        errors = {keys[position]: error for position, error in outcome.errors.items()}
        failed = ((index, errors[item[0]]) for index, item in enumerate(items) if item[0] in errors)
        return pb.PutManyResponse(failures=key_failures(failed))

    async def _delete_many(self, request: pb.DeleteManyRequest, call: Call) -> pb.DeleteManyResponse:
        client, deadline = self._client(request, call), deadline_of(call)
        keys = await convert(request.keys, encoded_key)
        outcome = await client.run(plans.bulk(jobs.DELETE, request.table, keys), deadline)
        await client.run(
            bare.delete_further(
                client.context, request.table, keys, outcome, lambda index: _is_bare(request.keys[index])
            ),
            deadline,
        )
        return pb.DeleteManyResponse(
            deleted=sum(filter(None, outcome.results)), failures=key_failures(outcome.errors.items())
        )

    async def _scan(self, request: pb.ScanRequest, call: Call) -> None:
        client, scan = self._client(request, call), plans.Scan(request.table, new_scan_id())
        while not scan.done:
            now, deadline = monotonic(), deadline_of(call)
            async with self._fetching:
                # The pages pass through the same buffers on their way here, so they need the other half.
                await call.wait_for_room(min(deadline, now + SCAN_PATIENCE) - monotonic(), half=True)
                fetch = client.run(scan.next_pages(), min(deadline, now + DEFAULT_TIMEOUT_SECONDS))
                frames = _scan_responses(await fetch)
            await call.send_all(frames)

    async def _count(self, request: pb.CountRequest, call: Call) -> pb.CountResponse:
        return pb.CountResponse(
            count=await self._client(request, call).run(
                finding.count(self._gateway.client(call).context, request.table, None, (), None),
                deadline_of(call),
            )
        )

    async def _clear(self, request: pb.ClearRequest, call: Call) -> pb.ClearResponse:
        return pb.ClearResponse(
            deleted=await self._client(request, call).run(
                taking.Taking(self._gateway.client(call).context, request.table, None, ()).clear(None),
                deadline_of(call),
            )
        )

    async def _open_session(self, request: pb.OpenSessionRequest, call: Call) -> pb.OpenSessionResponse:
        client = self._gateway.current()
        plan = sessions.open_session(client.context, request.space, request.zone or client.context.zone)
        return pb.OpenSessionResponse(session=await client.run(plan, deadline_of(call)))
