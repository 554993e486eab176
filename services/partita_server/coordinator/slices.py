"""Work that can be done in one go, or in slices between which the event loop does what matters more."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

T = TypeVar("T")

# It yields after each slice, and returns its result.
Sliced: TypeAlias = Generator[None, None, T]


def at_once(work: Sliced[T]) -> T:
    try:
        while True:
            next(work)
    except StopIteration as end:
        result: T = end.value
        return result
