"""What an experiment needs of a system: to start it, to call it, and to ask what it holds."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Literal, Protocol

Style = Literal["point", "bulk", "blocking"]


@dataclass(frozen=True)
class Client:
    """Callables, not methods, so that a library's own method is timed with no wrapper around it."""

    get: Callable[[str], Awaitable[bytes | None]]
    put: Callable[[str, bytes], Awaitable[object]]
    get_many: Callable[[list[str]], Awaitable[Sequence[object]]]  # In the keys' order; None for a miss.
    put_many: Callable[[dict[str, bytes]], Awaitable[object]]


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

    async def accounted_bytes(self) -> Mapping[str, int]:
        """The servers' own figures for their memory, by name."""


@dataclass(frozen=True)
class System:
    name: str
    describe: Callable[[], str]  # Set-up and versions. Raises `BenchmarkError` if it isn't installed.
    start: Callable[[], AbstractAsyncContextManager[Cluster]]
