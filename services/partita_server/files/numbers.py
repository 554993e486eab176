"""Tells numbers from identifiers that look like them, one cell at a time.

`Notation.classify` is strict: it takes only what a number can give back, so `007`, `+49`, `1e5`, `NaN`
and a 20-digit id are not numbers. It describes the spelling as flags, and a column's type is decided
from the union of its cells' flags. `Notation.force` is the lenient reading behind `--number`.
"""

import enum
import math
import re
from decimal import Decimal

from partita.limits import MAX_INT64, MIN_INT64

_INT64 = range(MIN_INT64, MAX_INT64 + 1)
_EXACT_IN_FLOAT = range(-(2**53), 2**53 + 1)
_DIGITS_IN_FLOAT = 15
_MAX_NUMBER_CHARACTERS = 64

# Short enough to be exact both as an integer and as a float.
SMALL_INTEGER = re.compile(rf"0|-?[1-9][0-9]{{0,{_DIGITS_IN_FLOAT - 1}}}")


class Spelling(enum.IntEnum):
    """Bits. Not an IntFlag, whose `|` is too slow to run for every cell."""

    NUMBER = 1
    FRACTION = 2
    GROUPED = 4  # 1,234,567
    WIDE = 8  # An integer that a float would round.
    PADDED = 16  # 1.10
    EITHER_WAY = 32  # 1.234, which is an integer under the other decimal mark.
    PROVES_MARK = 64  # 1.5, which is nothing under the other.


class Notation:
    """Numbers as they are written with one decimal mark."""

    def __init__(self, mark: str) -> None:
        self.mark = mark
        separators = ("," if mark == "." else ".") + "'’ \xa0\u202f"
        grouped = f"[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+"
        self._plain = str.maketrans(mark + "−", ".-", separators)
        self._strict = re.compile(
            f"[-−]?(?:0|[1-9][0-9]*|({grouped}))(?:[{mark}]([0-9]+))?([eE][+-]?[0-9]{{1,3}})?"
        )
        self._lenient = re.compile(f"[-−+]?(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?")
        self._either_way = re.compile(f"[-−+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")

    def classify(self, cell: str) -> tuple[int, int]:
        """The cell's `Spelling` bits, 0 if it is no number, and how many decimals it is written with."""
        match = self._strict.fullmatch(cell) if len(cell) <= _MAX_NUMBER_CHARACTERS else None
        if not match:
            return 0, 0
        grouped, decimals, exponent = match.groups()
        bits = Spelling.NUMBER | (Spelling.GROUPED if grouped else 0)
        if not decimals and not exponent:
            number = self.to_int(cell)
            if number not in _INT64 or (number == 0 and cell != "0"):
                return 0, 0
            return bits | (0 if number in _EXACT_IN_FLOAT else Spelling.WIDE), 0
        # Programs write 1e-05 and 1.5E10. A bare 1e5 is more often a code.
        if not decimals and exponent[1] not in "+-":
            return 0, 0
        if (exponent or len(cell) > _DIGITS_IN_FLOAT) and not _fits_float(cell.translate(self._plain)):
            return 0, 0
        bits |= Spelling.FRACTION | (self._evidence(cell) if decimals else 0)
        if exponent:
            return bits, 0
        return bits | (Spelling.PADDED if decimals[-1] == "0" and decimals != "0" else 0), len(decimals)

    def classify_forced(self, cell: str) -> tuple[int, int]:
        """As `classify`, for a column that is declared to hold numbers."""
        if self.force(cell) is None:
            return 0, 0
        if self.mark not in cell:
            return Spelling.NUMBER | (Spelling.FRACTION if "e" in cell.lower() else 0), 0
        return Spelling.NUMBER | Spelling.FRACTION | self._evidence(cell), 0

    def _evidence(self, cell: str) -> Spelling:
        return Spelling.EITHER_WAY if self._either_way.fullmatch(cell) else Spelling.PROVES_MARK

    def force(self, cell: str) -> float | None:
        if len(cell) > _MAX_NUMBER_CHARACTERS or not self._lenient.fullmatch(cell):
            return None
        try:
            number = self.to_float(cell)
        except ValueError:  # Every part of the pattern is optional, so "-" and "e5" get this far.
            return None
        return number if math.isfinite(number) else None

    def to_int(self, cell: str) -> int:
        return int(cell.translate(self._plain))

    def to_float(self, cell: str) -> float:
        return float(cell.translate(self._plain))


def _fits_float(text: str) -> bool:
    """Whether the nearest float, printed to as many digits, is the number that was written."""
    written, number = Decimal(text), float(text)
    digits = len(written.as_tuple().digits)
    return written == Decimal(repr(number)) or written == Decimal(f"{number:.{digits - 1}e}")
