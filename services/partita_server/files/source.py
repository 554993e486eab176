"""A user's file as text that can be read from the start several times.

Loading takes more than one pass, so standard input and pipes are first copied to a temporary file.
Readers get text with `\\n` line ends and no byte-order mark, whatever was on disk.
"""

import contextlib
import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable
from typing import IO, TYPE_CHECKING

from partita_server.files.errors import LoadError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Several times the largest value, since escapes and base64 make a value longer in a file.
MAX_ROW_CHARACTERS = 64 * 2**20
ROW_TOO_LONG = f"the row is longer than {MAX_ROW_CHARACTERS // 2**20} MiB"

STANDARD_INPUT = "-"

# Called with the bytes done and the bytes in all.
Progress = Callable[[int, int], None]


def open_seekable(path: str) -> IO[bytes]:
    if path == STANDARD_INPUT:
        return _spool(sys.stdin.buffer)
    if stat.S_ISREG(os.stat(path).st_mode):
        return open(path, "rb")
    with open(path, "rb") as pipe:
        return _spool(pipe)


def _spool(stream: IO[bytes]) -> IO[bytes]:
    with contextlib.ExitStack() as on_failure:
        copy = on_failure.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(stream, copy)
        copy.flush()
        on_failure.pop_all()
    return copy


def fingerprint(file: IO[bytes]) -> tuple[int, int]:
    """The size, and the time of the last change."""
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


class Source:
    def __init__(self, file: IO[bytes], encoding: str, opened_as: tuple[int, int]) -> None:
        self._file = file
        self._opened_as = opened_as
        self.encoding = encoding
        self.size = opened_as[0]

    def text(self, progress: Progress | None = None) -> IO[str]:
        """A new pass over the file. Passes keep their own places, and need no closing."""
        raw = io.BufferedReader(_Pass(self, progress), buffer_size=2**16)
        text = io.TextIOWrapper(raw, encoding=self.encoding)
        if text.read(1) != "\ufeff":
            text.seek(0)
        return text

    def read_at(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        data = self._file.read(size)
        # After the read, so that nothing is ever parsed that the checking pass did not see.
        if fingerprint(self._file) != self._opened_as:
            raise LoadError("changed while it was being read; load it when it is complete")
        return data


class _Pass(io.RawIOBase):
    def __init__(self, source: Source, progress: Progress | None) -> None:
        self._source = source
        self._progress = progress
        self._offset = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._offset = offset + (0, self._offset, self._source.size)[whence]
        return self._offset

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data = self._source.read_at(self._offset, len(view))
        view[: len(data)] = data
        self._offset += len(data)
        if self._progress:
            self._progress(self._offset, self._source.size)
        return len(data)
