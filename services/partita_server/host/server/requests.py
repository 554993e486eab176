"""What the services for plain stubs share in reading a request and answering it."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from time import monotonic
from typing import Any, TypeVar

from partita.errors import InvalidRequestError, LimitExceededError, PartitaError, failure_from
from partita.limits import DEFAULT_TIMEOUT_SECONDS, MAX_TTL_MS, check_integer
from partita.messages import from_datum, from_json
from partita.query.prepared import Where
from partita.v1 import data_pb2 as pb
from partita.v1 import query_pb2
from partita_server.serving import Call

T = TypeVar("T")

MAX_BULK_KEYS = 100_000
# Messages are converted one by one, so a large request lets the loop breathe after this many.
SLICE_KEYS = 2000
# A refusal must reach the caller before its deadline does, or it would have to assume the worst.
REPLY_MARGIN = 0.05


def deadline_of(call: Call) -> float:
    left = call.time_remaining()
    if left is None or left > 1e6:
        return monotonic() + DEFAULT_TIMEOUT_SECONDS
    return float(monotonic() + left - min(REPLY_MARGIN, left / 10))


def checked_ttl(request: Any) -> int:
    return check_integer(request.ttl_ms, "ttl_ms", 0, MAX_TTL_MS)


def increment_of(request: pb.IncrementRequest) -> int:
    return request.by if request.HasField("by") else 1


async def convert(items: Sequence[Any], change: Callable[[Any], T]) -> list[T]:
    if len(items) > MAX_BULK_KEYS:
        raise LimitExceededError(f"a request may have {MAX_BULK_KEYS:,} keys; this one has {len(items):,}")
    converted: list[T] = []
    for start in range(0, len(items), SLICE_KEYS):
        if start:
            await asyncio.sleep(0)
        converted += map(change, items[start : start + SLICE_KEYS])
    return converted


def where_of(where: query_pb2.Where) -> tuple[Where, list[Any]]:
    kind, parameters = where.WhichOneof("kind"), list(map(from_datum, where.parameters))
    if kind == "template_json":
        template = from_json(where.template_json)
        if not isinstance(template, dict):
            raise InvalidRequestError("template_json must be a JSON object")
        return template, parameters
    return where.condition if kind else None, parameters


def key_failures(errors: Iterable[tuple[int, PartitaError]]) -> list[pb.KeyFailure]:
    return [pb.KeyFailure(index=index, failure=failure_from(error)) for index, error in sorted(errors)]
