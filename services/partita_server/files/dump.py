"""The dump format: one JSON object a line, each complete in itself.

    {"partita_dump":1,"key":"o-1","affinity":42,"value":{"total":9},"ttl":59.5}

A part that is bytes goes in a field of its own (`value_base64`) instead of under a tag inside the value,
so no JSON value can be mistaken for it. Dumps outlive releases: a change to what a line means takes a
new version, and every older version must still be read.
"""

import base64
from typing import Any

import msgspec

from partita.errors import RefusedError
from partita.keys import Atom, Key, KeyLike
from partita.limits import check_seconds
from partita_server.files.errors import LoadError, show
from partita_server.files.record import Record, with_affinity

DUMP_VERSION = 1
VERSION_FIELD = "partita_dump"

_BYTES_SUFFIX = "_base64"
_FIELDS = {VERSION_FIELD, "ttl"} | {
    part + suffix for part in ("key", "affinity", "value") for suffix in ("", _BYTES_SUFFIX)
}
# An entry that was read at the moment it expired still gets a line that loads.
_SHORTEST_TTL_SECONDS = 0.001


def dump_line(key: KeyLike, value: object, ttl: float | None = None) -> bytes:
    """One line of a dump, in UTF-8, with its line end. `ttl` is the seconds that remain."""
    row: dict[str, object] = {VERSION_FIELD: DUMP_VERSION}
    _set_part(row, "key", key.id if isinstance(key, Key) else key)
    if isinstance(key, Key) and key.affinity is not None:
        _set_part(row, "affinity", key.affinity)
    _set_part(row, "value", value)
    if ttl is not None:
        row["ttl"] = max(ttl, _SHORTEST_TTL_SECONDS)
    return msgspec.json.encode(row) + b"\n"


def _set_part(row: dict[str, object], name: str, part: object) -> None:
    if isinstance(part, bytes):
        row[name + _BYTES_SUFFIX] = base64.b64encode(part).decode()
    else:
        row[name] = part


def parse_dump_row(line: int, row: dict[str, Any]) -> Record:
    version = row[VERSION_FIELD]
    if type(version) is not int or version < 1:
        raise LoadError(f"{show(version)} is not a dump version", line)
    if version > DUMP_VERSION:
        raise LoadError(
            f"this dump has version {show(version)}, and this release reads up to {DUMP_VERSION}; "
            "upgrade Partita",
            line,
        )
    if unknown := row.keys() - _FIELDS:
        raise LoadError(f"a dump has no field {show(min(unknown))}", line)
    key: KeyLike = (identity := _key_part(row, "key", line))
    if "affinity" in row or "affinity" + _BYTES_SUFFIX in row:
        key = with_affinity(identity, _key_part(row, "affinity", line), line)
    try:
        ttl = None if row.get("ttl") is None else float(check_seconds(row["ttl"], "'ttl'"))
    except RefusedError as error:
        raise LoadError(str(error), line) from None
    return Record(line, key, _part(row, "value", line), ttl)


def _key_part(row: dict[str, Any], name: str, line: int) -> Atom:
    part = _part(row, name, line)
    if isinstance(part, bool) or not isinstance(part, str | int | bytes):
        raise LoadError(f"'{name}' must be a string or an integer, not {show(part)}", line)
    return part


def _part(row: dict[str, Any], name: str, line: int) -> object:
    as_bytes = name + _BYTES_SUFFIX
    if (name in row) == (as_bytes in row):
        raise LoadError(f"a line of a dump needs exactly one of '{name}' and '{as_bytes}'", line)
    if name in row:
        return row[name]
    try:
        return base64.b64decode(row[as_bytes], validate=True)
    except (ValueError, TypeError):
        raise LoadError(f"'{as_bytes}' is not base64", line) from None
