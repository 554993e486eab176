"""Checks a whole file, then hands out its records.

`check_file` settles the encoding, picks a reader and runs every record through the client's own key
and value encoders, so a file with a bad row is refused before anything is written. `records` reads the
file again and leaves out rows that a later row replaces. Each key then comes exactly once, and the
last one wins however the caller batches, retries or reorders its writes.
"""

import contextlib
import functools
import os
import re
import sqlite3
from collections.abc import Callable, Iterator
from typing import Self

from partita.errors import RefusedError
from partita.keys import encode_key
from partita.values import encode_value
from partita_server.files.columns import Column
from partita_server.files.csv_layout import find_layout
from partita_server.files.csv_reader import CsvReader
from partita_server.files.encoding import settle_encoding
from partita_server.files.errors import LoadError, show
from partita_server.files.json_reader import locate, read_json_records
from partita_server.files.options import LoadOptions
from partita_server.files.record import Record
from partita_server.files.repeats import KeyLedger, Repeat
from partita_server.files.source import STANDARD_INPUT, Progress, Source, fingerprint, open_seekable

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_JSON_START = re.compile(r'[\s\ufeff]*(\{\s*["}]|\[\s*[{\]])')
_SNIFF_CHARACTERS = 4096

_Reader = Callable[[Progress | None], Iterator[Record]]


def check_file(
    path: str | os.PathLike[str], options: LoadOptions, progress: Progress | None = None
) -> "CheckedFile":
    """Read all of a file, or of standard input for `-`. Raises `LoadError` at the first fault."""
    return CheckedFile(os.fspath(path), options, progress)


class CheckedFile:
    """A file in which every row is known to be good. Close it, or use it in a `with`."""

    name: str  # For messages.
    size: int  # In bytes.
    rows: int  # In the file, counting those that are replaced.
    repeated: int  # Rows that a later row with the same key replaces.
    repeats: list[Repeat]  # The first few of them.
    columns: list[Column]  # Empty for JSON.
    notes: list[str]  # What was assumed or skipped, a line each, for the user to see.

    def __init__(self, path: str, options: LoadOptions, progress: Progress | None) -> None:
        self.name = "standard input" if path == STANDARD_INPUT else path
        self.notes = []
        self.columns = []
        with self._naming_errors(), contextlib.ExitStack() as resources:
            file = resources.enter_context(open_seekable(path))
            opened_as = fingerprint(file)
            source = Source(file, settle_encoding(file, options.encoding, self.notes), opened_as)
            self.size = source.size
            if _is_json(path, source, options):
                self._read = _open_json(source, options)
            else:
                self._read = self._open_table(source, options, _half(progress, 0))
                progress = _half(progress, 1)
            self._ledger = resources.enter_context(contextlib.closing(KeyLedger()))
            self.rows, self.repeated = self._ledger.fill(_validate(self._read(progress)))
            self.repeats = self._ledger.examples()
            self._resources = resources.pop_all()
        if self.repeated:
            self.notes.append(self._describe_repeats())
        if not self.rows:
            self.notes.append("there are no rows")

    @property
    def entries(self) -> int:
        """How many records `records` yields."""
        return self.rows - self.repeated

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        """One record for each key, in the file's order. May be called again for another pass."""
        with self._naming_errors():
            replaced = self._ledger.replaced_numbers()
            next_replaced = next(replaced, None)
            for number, record in enumerate(self._read(progress), start=1):
                if number == next_replaced:
                    next_replaced = next(replaced, None)
                else:
                    yield record

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open_table(self, source: Source, options: LoadOptions, progress: Progress | None) -> _Reader:
        layout = find_layout(source, options, self.notes)
        if layout is None:
            return lambda progress: iter(())
        reader = CsvReader(source, layout, options, self.notes, progress)
        self.columns = reader.columns
        return reader.records

    def _describe_repeats(self) -> str:
        count = "1 row repeats a key" if self.repeated == 1 else f"{self.repeated:,} rows repeat a key"
        examples = "; ".join(f"{show(r.key)} on lines {r.line} and {r.next_line}" for r in self.repeats)
        return f"{count}, and the last one wins: {examples}{'; ...' * (self.repeated > len(self.repeats))}"

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            try:
                yield
            except OSError as error:
                raise LoadError(error.strerror or str(error)) from None
            except sqlite3.OperationalError as error:
                raise LoadError(f"can't keep its keys in a temporary file: {error}; check TMPDIR") from None
        except LoadError as error:
            error.file = self.name
            raise


def _is_json(path: str, source: Source, options: LoadOptions) -> bool:
    if options.format:
        return options.format in ("json", "jsonl")
    return path.lower().endswith(_JSON_SUFFIXES) or bool(
        _JSON_START.match(source.text().read(_SNIFF_CHARACTERS))
    )


def _open_json(source: Source, options: LoadOptions) -> _Reader:
    if flags := options.table_flags():
        raise LoadError(f"is JSON, and {flags[0]} is only for CSV and TSV; leave it out, or check --format")
    return functools.partial(read_json_records, source, options)


def _half(progress: Progress | None, which: int) -> Progress | None:
    """Checking a table takes two passes, which are reported as the halves of one."""
    if progress is None:
        return None
    return lambda done, total: progress((which * total + done) // 2, total)


def _validate(records: Iterator[Record]) -> Iterator[tuple[int, bytes, int]]:
    previous_line = 0
    for number, (line, key, value, _) in enumerate(records, start=1):
        try:
            encoded = encode_key(key)
            encode_value(value)
        except RefusedError as error:
            problem = str(error).replace("use None", "use null")  # The client's advice is for Python.
            raise locate(LoadError(problem, line), number, previous_line) from None
        yield number, encoded, line
        previous_line = line
