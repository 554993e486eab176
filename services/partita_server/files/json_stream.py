"""Reads the rows of a JSON file one at a time, in the memory that the largest needs.

The standard decoder parses one row from a window of the text; when the row runs off the window's end,
the window grows and it tries again. An array at the top level is stepped through, and anything else
there is itself a row, so one scanner serves arrays, JSON Lines and jq's indented output.
"""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from partita_server.files.errors import LoadError, show
from partita_server.files.source import MAX_ROW_CHARACTERS, ROW_TOO_LONG

_WINDOW_CHARACTERS = 2**16
# A token that is cut short, such as `fals` or half an escape, is reported at its start.
_LONGEST_TOKEN = len("\\ud83d\\ude00")
# A mark in mid-file comes from joining files, and Ctrl-Z at the end from `copy` on Windows.
_BLANK = re.compile("[ \t\n\ufeff\x1a]*")


class _RepeatedFieldError(Exception):
    pass


def _build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen = set()
        for name, _ in pairs:
            if name in seen:
                raise _RepeatedFieldError(name)
            seen.add(name)
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_build_object)


def read_json_rows(text: IO[str]) -> Iterator[tuple[int, object]]:
    """Each row with the line that it starts on."""
    scanner = _Scanner(text)
    while character := scanner.peek():
        if character == "[":
            yield from _array(scanner)
        else:
            yield scanner.row()


def _array(scanner: "_Scanner") -> Iterator[tuple[int, object]]:
    scanner.step()
    while (character := scanner.peek()) != "]":
        if not character:
            raise LoadError("the file ends inside an array; is it cut short?", scanner.line)
        yield scanner.row()
        character = scanner.peek()
        if character == ",":
            scanner.step()
        elif character not in ("]", ""):
            raise LoadError(f"not valid JSON: expected ',' or ']' before {show(character)}", scanner.line)
    scanner.step()


class _Scanner:
    def __init__(self, text: IO[str]) -> None:
        self._text = text
        self._window = ""
        self._index = 0
        self.line = 1

    def peek(self) -> str:
        """Move to the next character that is not blank. Empty at the end of the file."""
        while True:
            blank = _BLANK.match(self._window, self._index)
            assert blank is not None
            self._move_to(blank.end())
            if self._index < len(self._window) or not self._grow():
                return self._window[self._index : self._index + 1]

    def step(self) -> None:
        self._index += 1

    def row(self) -> tuple[int, object]:
        line = self.line
        while True:
            try:
                row, end = _DECODER.raw_decode(self._window, self._index)
            except json.JSONDecodeError as error:
                near_end = error.pos >= len(self._window) - _LONGEST_TOKEN
                if (near_end or error.msg.startswith("Unterminated string")) and self._grow():
                    continue
                raise LoadError(self._describe(error), line) from None
            except RecursionError:
                raise LoadError("the row is nested too deeply", line) from None
            except _RepeatedFieldError as error:
                raise LoadError(f"the field {show(error.args[0])} is given twice", line) from None
            except ValueError:  # Python refuses to convert an integer of thousands of digits.
                raise LoadError("a number has too many digits; write it as a string", line) from None
            self._move_to(end)
            return line, row

    def _move_to(self, index: int) -> None:
        self.line += self._window.count("\n", self._index, index)
        self._index = index

    def _grow(self) -> bool:
        pending = len(self._window) - self._index
        if pending >= MAX_ROW_CHARACTERS:
            raise LoadError(f"{ROW_TOO_LONG}; rows must be in an array at the top, or one a line", self.line)
        # Doubling keeps the repeated parsing of a long row linear.
        more = self._text.read(max(_WINDOW_CHARACTERS, pending))
        if more:
            self._window = self._window[self._index :] + more
            self._index = 0
        return bool(more)

    def _describe(self, error: json.JSONDecodeError) -> str:
        rest = self._window[error.pos : error.pos + 30]
        if not rest or error.msg.startswith("Unterminated string"):
            return "not valid JSON: the file ends inside this row; is it cut short?"
        line = self.line + self._window.count("\n", self._index, error.pos)
        where = f" on line {line}" if line != self.line else ""
        reason = error.msg.removesuffix(" at")
        excerpt = show(rest.partition("\n")[0] or "\n")
        return f"not valid JSON: {reason[0].lower()}{reason[1:]} at {excerpt}{where}"
