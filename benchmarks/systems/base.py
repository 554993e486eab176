"""What an experiment needs of a system: to start it, to call it, and to ask what it holds."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any, Literal, Protocol

# A lone caller may use any client, and a blocking one only those that need no event loop.
Style = Literal["concurrent", "bulk", "lone", "blocking"]

GRPC, DIRECT, ECHO = "Partita, gRPC", "Partita, direct", "bare grpcio"


@dataclass(frozen=True)
class Client:
    """Callables, not methods, so that a library's own method is timed with no wrapper around it."""

    get: Callable[[str], Awaitable[bytes | None]]
    put: Callable[[str, bytes], Awaitable[object]]
    get_many: Callable[[list[str]], Awaitable[Sequence[object]]]  # In the keys' order; None for a miss.
    put_many: Callable[[dict[str, bytes]], Awaitable[object]]


def in_order(
    get_all: Callable[[list[str]], Awaitable[Mapping[str, object]]],
) -> Callable[[list[str]], Awaitable[list[object]]]:
    """For a client that answers with a dict. Redis's answers with a list, and is spared this."""

    async def get_many(keys: list[str]) -> list[object]:
        return list(map((await get_all(keys)).get, keys))

    return get_many


def blocking_client(*methods: Callable[..., Any]) -> Client:
    """They stall the loop, which has nothing else to do while one caller is timed."""

    def awaited(method: Callable[..., Any]) -> Callable[..., Awaitable[Any]]:
        async def call(*arguments: object) -> Any:
            return method(*arguments)

        return call

    get, put, get_all, put_all = map(awaited, methods)
    return Client(get, put, in_order(get_all), put_all)


def either_client(style: Style, awaited: Client, blocking: Client) -> Mapping[str, Client]:
    """The ways of a system that has both kinds of client."""
    if style in ("concurrent", "blocking"):
        return {"": blocking if style == "blocking" else awaited}
    return {"the asyncio client": awaited, "the blocking client": blocking}


class Cluster(Protocol):
    """Running servers that keep two copies of each entry, and a connection to them."""

    @property
    def client(self) -> Client: ...

    @property
    def pids(self) -> Sequence[int]:
        """Of every server."""

    def ways(self, style: Style) -> Mapping[str, Client]:
        """Each sensible way to make such calls, by name. All are measured, and the best one counts."""

    async def settle(self) -> None:
        """Returns once every backup has every write."""

    async def copies(self) -> int:
        """How many copies the servers say that they hold."""

    async def held_bytes(self) -> int:
        """The memory that the servers take."""

    async def accounted_bytes(self) -> Mapping[str, int]:
        """The servers' own figures for their memory, by name."""


@dataclass(frozen=True)
class System:
    name: str
    describe: Callable[[], str]  # Set-up and versions. Raises `BenchmarkError` if it isn't installed.
    start: Callable[[], AbstractAsyncContextManager[Cluster]]
    warm_up_rounds: int = 1
