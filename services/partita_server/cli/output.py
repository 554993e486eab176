r"""Plain output: results on stdout, notes on stderr.

Keys, values and names come from anybody who can write to the grid, so every line goes through `printable`,
which spells out what a terminal would act on. The spelling is JSON's (`\u001b`), so that escaped JSON still
means the same.
"""

import json
import re
import sys
import unicodedata
from collections.abc import Sequence

# Controls, line separators, the marks that reorder text, and lone surrogates.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SIZE_UNITS = ("KiB", "MiB", "GiB", "TiB")


def printable(text: str) -> str:
    return _ACTIVE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def say_json(data: object, indent: int | None = 2) -> None:
    # JSON that is not in UTF-8 is safe only as ASCII.
    ascii_only = (sys.stdout.encoding or "").lower() not in ("utf-8", "utf8")
    say(*json.dumps(data, indent=indent, ensure_ascii=ascii_only).split("\n"))


def columns(header: Sequence[str], rows: Sequence[Sequence[str | int]]) -> list[str]:
    """A line for the header and for each row. Numbers, and columns whose title starts with `>`, go right."""
    right = [
        title.startswith(">") or any(isinstance(row[index], int) for row in rows)
        for index, title in enumerate(header)
    ]
    cells = [[title.removeprefix(">") for title in header]]
    cells += [[f"{cell:,}" if isinstance(cell, int) else printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells)]
    return ["  ".join(map(pad, row, widths, right)).rstrip() for row in cells]


def width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    spacing = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in spacing)


def pad(text: str, cells: int, right: bool) -> str:
    padding = " " * (cells - width(text))
    return padding + text if right else text + padding


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"


def size_text(size_bytes: int) -> str:
    text, size = f"{size_bytes} B", float(size_bytes)
    for unit in _SIZE_UNITS:
        if size >= 1024:
            size /= 1024
            text = f"{size:.1f} {unit}"
    return text


def duration_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def ranges_text(numbers: Sequence[int]) -> str:
    """`0-2, 7` for 0, 1, 2 and 7."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
