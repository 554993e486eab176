"""Messages between a host and its own processes, the keeper and the workers: each after its length."""

import asyncio
import socket

_LENGTH_BYTES = 4


def framed(data: bytes) -> bytes:
    return len(data).to_bytes(_LENGTH_BYTES, "big") + data


async def read(reader: asyncio.StreamReader, most_bytes: int = 2**32) -> bytes:
    """Raises `EOFError` if the other end has gone, or sends too much."""
    if (length := int.from_bytes(await reader.readexactly(_LENGTH_BYTES), "big")) > most_bytes:
        raise EOFError
    return await reader.readexactly(length)


def receive(pipe: socket.socket) -> bytes:
    """Blocks. Raises `EOFError` if the other end has gone."""

    def exactly(length: int) -> bytes:
        data = b""
        while len(data) < length:
            if not (more := pipe.recv(length - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data

    return exactly(int.from_bytes(exactly(_LENGTH_BYTES), "big"))
