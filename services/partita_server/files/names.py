"""Finds the column or field that a flag names: exactly, else apart from letter case and padding."""

import difflib
import unicodedata
from collections.abc import Collection

from partita_server.files.errors import LoadError, show, show_all


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def find_name(wanted: str | None, names: Collection[str], flag: str, noun: str, line: int) -> str:
    if wanted is None:
        raise LoadError(f"say which {noun} is the key with {flag}; the {noun}s are {show_all(names)}", line)
    if wanted in names:
        return wanted
    folded = fold(wanted)
    matches = [name for name in names if fold(name) == folded]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise LoadError(f"{flag} {show(wanted)} could be any of {show_all(matches)}; spell it exactly", line)
    spellings = {fold(name): name for name in names}
    nearest = difflib.get_close_matches(folded, spellings, n=1)
    advice = f"did you mean {show(spellings[nearest[0]])}?" if nearest else f"there are {show_all(names)}"
    raise LoadError(f"no {noun} {show(wanted)} for {flag}; {advice}", line)
