"""Values and bytes as they are typed, and what to type for a key."""

import base64
import itertools
import shlex
from collections.abc import Iterator

import msgspec

from partita.keys import Atom, Key
from partita.limits import MAX_NESTING
from partita_server.cli.failures import WrongUseError
from partita_server.cli.output import note
from partita_server.key_text import describe_atom, parse_atom


def parse_base64(text: str, what: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise WrongUseError(f"{what} is not base64") from None


def parse_value(text: str) -> object:
    try:
        return msgspec.json.decode(text)
    except RecursionError:
        raise WrongUseError(f"a value may be nested {MAX_NESTING} deep at most") from None
    except msgspec.DecodeError as error:
        # Most likely the shell has eaten the quotes of what was meant as JSON.
        if text.lstrip().startswith(("{", "[")):
            note(f"note: VALUE is taken as a string ({error})")
        return text


def lookalikes(key: Key) -> Iterator[Key]:
    """The other keys that differ from this one only in `42` against `"42"`."""
    affinities = [None] if key.affinity is None else _spellings(key.affinity)
    keys = itertools.starmap(Key, itertools.product(_spellings(key.id), affinities))
    return (other for other in keys if other != key)


def _spellings(atom: Atom) -> list[Atom]:
    if isinstance(atom, int):
        return [atom, str(atom)]
    if isinstance(atom, str) and isinstance(number := parse_atom(atom), int):
        return [atom, number]
    return [atom]


def shell_words(key: Key) -> str:
    """What to type for a key."""
    words = _shell_word(key.id, "--key-base64")
    if key.affinity is None:
        return words
    return f"{words} --affinity {_shell_word(key.affinity, '--affinity-base64')}"


def _shell_word(atom: Atom, bytes_flag: str) -> str:
    if isinstance(atom, bytes):
        return f"{shlex.quote(base64.b64encode(atom).decode())} {bytes_flag}"
    # A control character can't be copied from a terminal, and no argument can hold a zero byte.
    plain = isinstance(atom, str) and atom.isprintable() and parse_atom(atom) == atom and atom[:1] != "-"
    return shlex.quote(str(atom) if plain else describe_atom(atom))
