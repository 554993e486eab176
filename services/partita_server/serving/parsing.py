"""Parses what a client sent, in bounded memory.

Two bytes on the wire can become over a hundred in memory, so the fields of a large message are counted first.
"""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar

from google.protobuf.message import Message

from partita.errors import LimitExceededError
from partita.limits import KIB, MAX_MESSAGE_BYTES
from partita_server.serving.process import guarded

M = TypeVar("M", bound=Message)

COUNTED_FROM_BYTES = 512 * KIB
FIELDS_PER_SLICE = 10_000
_VARINT, _SIZED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


def _varint(data: bytes, at: int) -> tuple[int, int]:
    if data[at] < 0x80:
        return data[at], at + 1
    number = 0
    for index, byte in enumerate(data[at : at + 10]):
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return number, at + index + 1
    raise IndexError


def _fields(descriptor: Any, data: bytes, at: int, end: int) -> Iterator[int]:
    """Yields 1 for each field, and for a packed column the fewest numbers that it can hold."""
    while at < end:
        tag, at = _varint(data, at)
        yield 1
        if tag & 7 == _VARINT:
            at = _varint(data, at)[1]
        elif tag & 7 != _SIZED:
            at += _FIXED_BYTES.get(tag & 7, 0)
        else:
            size, at = _varint(data, at)
            field = descriptor.fields_by_number.get(tag >> 3) if tag < 2**31 else None
            if field and field.message_type:
                yield from _fields(field.message_type, data, at, min(at + size, end))
            elif field and field.type not in (field.TYPE_BYTES, field.TYPE_STRING):
                yield min(size, end - at) // 10
            at += size


async def parse(kind: type[M], data: bytes, most_fields: int) -> M:
    if len(data) > MAX_MESSAGE_BYTES:
        raise LimitExceededError(f"a request may take {MAX_MESSAGE_BYTES:,} bytes")
    if len(data) > COUNTED_FROM_BYTES:
        total = 0
        with suppress(IndexError):  # What is cut short is for the parser to refuse.
            for steps, count in enumerate(_fields(kind.DESCRIPTOR, data, 0, len(data)), 1):
                total += count
                if total > most_fields:
                    raise LimitExceededError("the request has far more keys or operations than it may")
                if steps % FIELDS_PER_SLICE == 0:
                    await asyncio.sleep(0)
    return guarded(kind.FromString, data)
