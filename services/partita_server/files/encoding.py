"""Settles a file's encoding, and proves that all of the file decodes, before anything parses it.

A byte-order mark wins, then `--encoding`, then UTF-8. No bytes can prove a code page, so a file that is
not UTF-8 is taken as Windows-1252 only while it reads like a Western language, and never silently.
"""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from partita_server.files.errors import LoadError, show

_CHUNK_BYTES = 2**18

# UTF-32 goes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Without a mark, the wide encodings show in where the zero bytes of ASCII characters fall.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save it as CSV",
    b"\x1f\x8b": "is compressed; pipe it in: gzip -dc FILE | partita load TABLE -",
    b"\x28\xb5\x2f\xfd": "is compressed; pipe it in: zstd -dc FILE | partita load TABLE -",
    b"PAR1\x15": "is a Parquet file; export it as CSV or JSON Lines",
    b"SQLite format 3\0": "is a SQLite database; export a table as CSV",
}
# What other encodings look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"""[^\x00-\x7f]{4}               # Other scripts: no ASCII within a word
      | ¨[^\x00-\x7f]                 # GBK: an accented Latin letter
      | [£¥³¹¿¯¾ƒ†‡ˆ‰‹›„‚¤¦¨¸][a-zà-ÿ](?<=[A-Za-zÀ-ÿ]..)  # Central European, DOS, Mac: signs in words
      | [£¥¯][a-zà-ÿ]{2}
      | [a-z][ŒŽŠŸ] | Ÿ[a-z]
      | [ÂÃÄÅ][\x80-\xbf] | â€        # UTF-8, in a file that mixes encodings
    """,
    re.VERBOSE,
)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_WORD = re.compile(r'[^ \t\r\n,;"]*')
_CODE_PAGES = "cp1252 Western, cp1250 Central European, cp1251 Cyrillic, cp932 Japanese"


class _UndecodableError(LoadError):
    pass


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove, if any. A byte-order mark decodes as U+FEFF."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    return _ZERO_PATTERNS.get(tuple(byte == 0 for byte in head[:4]))


def reads_as_western(text: str) -> bool:
    """Whether text that was decoded as Windows-1252 shows no sign of being something else."""
    return not _NOT_WESTERN.search(text)


def settle_encoding(file: IO[bytes], stated: str | None, notes: list[str]) -> str:
    file.seek(0)
    head = file.read(16)
    for signature, problem in _NOT_TEXT.items():
        if head.startswith(signature):
            raise LoadError(problem)
    known = marked_encoding(head) or stated
    try:
        for _ in _decode(file, known or "utf-8"):
            pass
    except _UndecodableError as error:
        if known:
            raise
        notes.append(_try_western(file, error))
        return "cp1252"
    return known or "utf-8"


def _try_western(file: IO[bytes], not_utf8: LoadError) -> str:
    refusal = LoadError(
        f"is not UTF-8, and does not read well as Windows-1252; name its encoding with --encoding "
        f"({_CODE_PAGES}, ...), or repair this line if the rest is UTF-8",
        not_utf8.line,
    )
    example = ""
    try:
        for line, text in _decode(file, "cp1252"):
            if text.isascii():
                continue
            if not reads_as_western(text):
                raise refusal
            if not example and (match := _NOT_ASCII.search(text)):
                number = line + _count_lines(text[: match.start()])
                example = f"line {number} has {show(_word_at(text, match.start()))}"
    except _UndecodableError:
        raise refusal from None
    return f"not UTF-8, so read as Windows-1252: {example}; if that looks wrong, give --encoding"


def _word_at(text: str, index: int) -> str:
    before = _WORD.findall(text[max(0, index - 20) : index][::-1])[0][::-1]
    return str(before + _WORD.findall(text[index : index + 20])[0])


def _decode(file: IO[bytes], encoding: str) -> Iterator[tuple[int, str]]:
    """Pieces of the text, each with the line that it starts on."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    after_return = False
    while True:
        chunk = file.read(_CHUNK_BYTES)
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += _count_lines(error.object[: error.start].decode(encoding, errors="replace"))
            problem = f"is not valid {encoding}; repair the line, or give the right --encoding"
            raise _UndecodableError(problem, line) from None
        if not chunk:
            return
        if after_return:
            text = text.removeprefix("\n")  # The second half of a line end that is already counted.
        if "\0" in text:
            problem = "holds a zero byte; remove it, or if the file is UTF-16 give --encoding utf-16-le"
            raise LoadError(problem, line + _count_lines(text[: text.index("\0")]))
        yield line, text
        line += _count_lines(text)
        after_return = text.endswith("\r")


def _count_lines(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")
