"""What the user says about a file: one field for each flag of `partita load`.

None means "work it out from the file". Values are checked, and brought to one spelling, on creation.
"""

import codecs
from dataclasses import dataclass

from partita_server.files.errors import LoadError, show

FORMATS = ("csv", "tsv", "json", "jsonl")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_DECIMAL_NAMES = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    key: str | None = None
    affinity: str | None = None
    format: str | None = None
    encoding: str | None = None
    # The rest are for CSV and TSV only.
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    text: tuple[str, ...] = ()
    number: tuple[str, ...] = ()
    all_text: bool = False
    no_quotes: bool = False

    def __post_init__(self) -> None:
        if self.affinity is not None and self.key is None:
            raise LoadError("--affinity needs --key")
        if self.header_line is not None and self.header_line < 1:
            raise LoadError("--header-line counts from 1")
        for name, parse in _PARSERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, parse(value))

    def table_flags(self) -> list[str]:
        """The flags given that only CSV and TSV have a use for."""
        names = ("delimiter", "decimal", "header_line", "text", "number", "all_text", "no_quotes")
        return ["--" + name.replace("_", "-") for name in names if getattr(self, name)]


def _parse_format(text: str) -> str:
    name = "jsonl" if text.lower() == "ndjson" else text.lower()
    if name not in FORMATS:
        raise LoadError(f"--format takes one of {', '.join(FORMATS)}, not {show(text)}")
    return name


def _parse_encoding(text: str) -> str:
    try:
        "a".encode(text)  # Unlike a look-up, this also refuses codecs such as base64.
        name = codecs.lookup(text).name
        if name in ("idna", "punycode"):  # These are for host names, and can't be read in pieces.
            raise LookupError(name)
        return name
    except (LookupError, ValueError):
        raise LoadError(f"--encoding {show(text)} is not known; try utf-8, cp1252 or cp1250") from None


def _parse_delimiter(text: str) -> str:
    delimiter = _DELIMITER_NAMES.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise LoadError(f"--delimiter takes one character or 'tab', not {show(text)}")
    return delimiter


def _parse_decimal(text: str) -> str:
    if text.lower() not in _DECIMAL_NAMES:
        raise LoadError(f"--decimal takes point or comma, not {show(text)}")
    return _DECIMAL_NAMES[text.lower()]


_PARSERS = {
    "format": _parse_format,
    "encoding": _parse_encoding,
    "delimiter": _parse_delimiter,
    "decimal": _parse_decimal,
}
