"""The keys and values that every system is given, and the check of what it gives back.

A value holds its key and a stamp that changes with each write, so neither another key's value nor an older
one passes for it.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from benchmarks.plan import BenchmarkError
from benchmarks.systems.base import Client

KEY_BYTES = 12
VALUE_BYTES, LARGE_VALUE_BYTES = 100, 1_000
BATCH_KEYS = 1_000


class VerificationError(BenchmarkError):
    """A system did not return what was stored in it."""


def key_of(index: int, prefix: str = "key:") -> str:
    return f"{prefix}{index:0{KEY_BYTES - 4}}"


def keys(count: int, prefix: str = "key:") -> Iterator[str]:
    return map(key_of, range(count), itertools.repeat(prefix))


def value_of(key: str, stamp: int = 0, size: int = VALUE_BYTES) -> bytes:
    return f"{key}/{stamp}".encode().ljust(size, b".")


def batches(names: Iterable[str]) -> Iterator[list[str]]:
    remaining = iter(names)
    while batch := list(itertools.islice(remaining, BATCH_KEYS)):
        yield batch


def first_values(count: int) -> Iterator[dict[str, bytes]]:
    """Made a batch at a time: a million entries in this process would add its pauses to those measured."""
    return ({key: value_of(key) for key in batch} for batch in batches(keys(count)))


def mismatch(key: str, found: object, expected: object) -> VerificationError:
    return VerificationError(f"{key} should hold {expected!r:.40}…, but a read gave {found!r:.40}")


def check(names: Sequence[str], found: Sequence[object], expected: list[bytes]) -> None:
    if found == expected:
        return
    for key, actual, wanted in zip(names, found, expected):
        if actual != wanted:
            raise mismatch(key, actual, wanted)
    if len(found) != len(expected):
        raise VerificationError(f"a read of {len(expected)} keys gave {len(found)} values")


async def read_back(client: Client, items: Mapping[str, bytes]) -> None:
    for batch in batches(items):
        check(batch, await client.get_many(batch), [items[key] for key in batch])


class Contents:
    """What one system should hold now. A workload records each of its writes here."""

    def __init__(self, names: int | Iterable[str], value_bytes: int = VALUE_BYTES) -> None:
        """Of these keys, or of the first so many."""
        self._value_bytes = value_bytes
        if isinstance(names, int):
            names = keys(names, "key:" if value_bytes == VALUE_BYTES else "big:")
        self.values = {key: self.value_of(key, 0) for key in names}
        self.stamps = itertools.count(1)

    def value_of(self, key: str, stamp: int) -> bytes:
        return value_of(key, stamp, self._value_bytes)

    async def store(self, client: Client) -> None:
        for batch in batches(self.values):
            await client.put_many({key: self.values[key] for key in batch})
