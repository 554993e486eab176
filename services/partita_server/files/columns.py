"""Works out the type of each CSV column, and the file's decimal mark, in constant memory.

A `Survey` sees every cell of a column and keeps a tally under each decimal mark. When the file has been
read, `choose_mark` picks the mark that the tallies prove, and `Survey.decide` gives the column a type
only if all its cells agree. A column that narrowly stays text says why, and which flag changes that.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from partita_server.files.errors import LoadError, show
from partita_server.files.numbers import SMALL_INTEGER, Notation, Spelling

ColumnType = Literal["text", "int", "float", "bool"]
# "auto" may take any type, "key" only int or text. The other two are what flags ask for.
Role = Literal["auto", "key", "text", "number"]

_NOTATIONS = {".": Notation("."), ",": Notation(",")}
_MARK_NAMES = {".": "point", ",": "comma"}
_BOOLEANS = {"true": True, "false": False}
# Past this many cells that are not numbers, a column is plainly text and is no longer looked at.
_MAX_MISFITS = 100


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType


class _Cell(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"{show(self.text)} on line {self.line}"


class _Tally:
    """One column's cells, read as numbers with one decimal mark."""

    def __init__(self, classify: Callable[[str], tuple[int, int]]) -> None:
        self._classify = classify
        self.bits = 0
        self.numbers = 0
        self.misfits = 0
        self.decimal_counts: set[int] = set()
        self.first_misfit: _Cell | None = None
        self.first: dict[Spelling, _Cell] = {}

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        for line, cell in zip(lines, cells):
            if self.misfits > _MAX_MISFITS:
                return
            if not cell:
                continue
            bits, decimals = self._classify(cell)
            if not bits:
                self.misfits += 1
                self.first_misfit = self.first_misfit or _Cell(line, cell)
                continue
            self.numbers += 1
            if decimals:
                self.decimal_counts.add(decimals)
            if new := bits & ~self.bits:
                self.bits |= new
                self.first.update({bit: _Cell(line, cell) for bit in Spelling if bit & new})

    def whole_column_has(self, spelling: Spelling) -> bool:
        return not self.misfits and bool(self.bits & spelling)

    def objection(self, grouping_is_known: bool) -> str | None:
        """Why these cells are not a column of numbers, if they are not."""
        if self.first_misfit:
            return f"{self.first_misfit} is not a plain number"
        if not self.bits & Spelling.FRACTION:
            grouped = self.first.get(Spelling.GROUPED)
            return f"{grouped} may be a code or a list" if grouped and not grouping_is_known else None
        if self.bits & Spelling.WIDE:
            return f"{self.first[Spelling.WIDE]} would be rounded among fractions"
        # Amounts are padded to one width. Beside other widths, a last zero means something: 1.9, 1.10.
        if self.bits & Spelling.PADDED and len(self.decimal_counts) > 1:
            return f"{self.first[Spelling.PADDED]} would lose its last zero, as a version must not"
        return None


class Survey:
    def __init__(self, name: str, role: Role) -> None:
        self.name = name
        self.role = role
        self.filled = False
        self._boolean = role == "auto"
        self.tallies = {
            mark: _Tally(notation.classify_forced if role == "number" else notation.classify)
            for mark, notation in _NOTATIONS.items()
        }

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        cells = list(map(str.strip, cells))
        filled = list(filter(None, cells))
        if not filled:
            return
        self.filled = True
        if self.role == "text":
            return
        self._boolean = self._boolean and all(cell.lower() in _BOOLEANS for cell in set(filled))
        all_small_integers = all(map(SMALL_INTEGER.fullmatch, filled))
        for tally in self.tallies.values():
            if all_small_integers:
                tally.numbers += len(filled)
            else:
                tally.add(lines, cells)

    def decide(self, mark: str, grouping_is_known: bool, notes: list[str]) -> Column:
        return Column(self.name, self._type(mark, grouping_is_known, notes))

    def _type(self, mark: str, grouping_is_known: bool, notes: list[str]) -> ColumnType:
        if not self.filled or self.role == "text":
            return "text"
        if self._boolean:
            return "bool"
        tally = self.tallies[mark]
        if self.role == "number" and (misfit := tally.first_misfit):
            raise LoadError(
                f"{show(misfit.text)} in column {show(self.name)} is not a number with a decimal "
                f"{_MARK_NAMES[mark]}; correct it, or check --number and --decimal",
                misfit.line,
            )
        objection = tally.objection(grouping_is_known and self.role != "key")
        if not objection and not tally.bits & Spelling.FRACTION:
            return "int"
        if self.role == "key":
            advice = self._key_advice(tally, objection)
        elif objection:
            advice = self._advice(mark, objection)
        else:
            return "float"
        if advice:
            notes.append(f"column {show(self.name)} stays text: {advice}")
        return "text"

    def _key_advice(self, tally: _Tally, objection: str | None) -> str | None:
        if tally.misfits > min(tally.numbers, _MAX_MISFITS):
            return None
        reason = objection or f"{tally.first[Spelling.FRACTION]} is not written as an integer"
        return f"{reason}, so all its keys are strings"

    def _advice(self, mark: str, objection: str) -> str | None:
        tally, other_mark = self.tallies[mark], "," if mark == "." else "."
        misfit = tally.first_misfit
        if not misfit:
            return f"{objection}; --number makes it numbers"
        if self.tallies[other_mark].whole_column_has(Spelling.FRACTION):
            return f"{misfit} is a number only with --decimal {_MARK_NAMES[other_mark]}"
        if tally.misfits > min(tally.numbers, _MAX_MISFITS):
            return None
        forcible = _NOTATIONS[mark].force(misfit.text) is not None
        return f"{objection}; --number makes it numbers" if forcible else objection


def choose_mark(surveys: list[Survey], delimiter: str, notes: list[str]) -> str:
    """The decimal mark of a file for which none was stated."""
    if delimiter == ",":
        return "."
    proofs = _first_with(Spelling.PROVES_MARK, surveys)
    if len(proofs) == 2:
        raise LoadError(
            f"{proofs['.']} has a decimal point and {proofs[',']} a decimal comma; "
            "give --decimal point or --decimal comma, and the other column stays text"
        )
    if "," in proofs:
        notes.append(f"commas in numbers were read as decimal marks, as in {proofs[',']}")
        return ","
    doubts = {} if proofs else _first_with(Spelling.EITHER_WAY, surveys)
    # Semicolons are what spreadsheets write where a point separates thousands.
    doubt = doubts.get(",") or (doubts.get(".") if delimiter == ";" else None)
    if doubt:
        raise LoadError(
            f"{show(doubt.text)} could be a fraction or have a thousands separator; "
            "give --decimal point or --decimal comma",
            doubt.line,
        )
    return "."


def groups_thousands(surveys: list[Survey], mark: str) -> bool:
    """Whether a column of amounts like 1,234.50 shows that this file's 12,000 is a number too."""
    tallies = (survey.tallies[mark] for survey in surveys)
    return any(t.whole_column_has(Spelling.GROUPED) and t.bits & Spelling.FRACTION for t in tallies)


def _first_with(spelling: Spelling, surveys: list[Survey]) -> dict[str, _Cell]:
    """For each mark, a cell so spelt, from a column that is all numbers under that mark."""
    found: dict[str, _Cell] = {}
    for survey in surveys:
        for mark, tally in survey.tallies.items():
            if survey.role != "key" and tally.whole_column_has(spelling):
                found.setdefault(mark, tally.first[spelling])
    return found


def converter(column: Column, mark: str) -> Callable[[str], object]:
    """Converts a cell that has no padding and is not empty."""
    notation = _NOTATIONS[mark]
    converters: dict[ColumnType, Callable[[str], object]] = {
        "text": str,
        "int": notation.to_int,
        "float": notation.to_float,
        "bool": lambda cell: _BOOLEANS[cell.lower()],
    }
    return converters[column.type]
