"""Keys as people type and read them.

A key is an integer only if it is written just as that integer prints, so `007` and `+5` stay the identifiers
that they are. `load` types a column by the same rule, so a key can be copied from the file.
"""

import json
import re

import msgspec

from partita.keys import Atom, Key
from partita.limits import MAX_INT64, MIN_INT64

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def parse_atom(text: str) -> Atom:
    if _INTEGER.fullmatch(text) and MIN_INT64 <= int(text) <= MAX_INT64:
        return int(text)
    try:
        return msgspec.json.decode(text, type=str) if text.startswith('"') and text.endswith('"') else text
    except msgspec.DecodeError:
        return text


def describe_key(key: Key) -> str:
    """`42`, or `"o-1" with affinity 42`."""
    affinity = "" if key.affinity is None else f" with affinity {describe_atom(key.affinity)}"
    return describe_atom(key.id) + affinity


def describe_atom(atom: Atom) -> str:
    return repr(atom) if isinstance(atom, bytes) else json.dumps(atom, ensure_ascii=False)
