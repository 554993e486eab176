"""The one error that loading raises, and helpers that keep its message to one short line."""

import itertools
from collections.abc import Collection

_MAX_SHOWN_CHARACTERS = 60
_MAX_SHOWN_NAMES = 12


class LoadError(ValueError):
    """A file that can't be loaded as it is. The message gives the place, the cause and the fix."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.line = line
        self.file: str | None = None

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}") if part)
        return f"{place}: {self.problem}" if place else self.problem


def show(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _MAX_SHOWN_CHARACTERS else text[:_MAX_SHOWN_CHARACTERS] + "..."


def show_all(names: Collection[str]) -> str:
    shown = ", ".join(map(show, itertools.islice(names, _MAX_SHOWN_NAMES)))
    return shown + ", ..." if len(names) > _MAX_SHOWN_NAMES else shown or "none"
