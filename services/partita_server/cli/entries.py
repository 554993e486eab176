"""The commands on one key: `get`, `put` and `delete`."""

import base64
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Annotated, Any

import typer

from partita import ConflictError, Entry, Grid, InvalidRequestError, Key, PartitaError, Table
from partita.limits import MAX_VALUE_BYTES
from partita_server.cli import arguments, literals
from partita_server.cli.arguments import TableName
from partita_server.cli.connection import Target, connects, map_of
from partita_server.cli.failures import CommandError, WrongUseError
from partita_server.cli.output import note, say, say_json
from partita_server.key_text import describe_key, parse_atom

KeyText = Annotated[
    str,
    typer.Argument(
        parser=arguments.text, metavar="KEY", help="""42 and -5 are integers; 007 and '"42"' are strings."""
    ),
]
Affinity = Annotated[
    str | None, typer.Option(parser=arguments.text, help="The key's affinity, written like KEY.")
]
KeyBase64 = Annotated[bool, typer.Option("--key-base64", help="KEY is bytes, in base64.")]
AffinityBase64 = Annotated[bool, typer.Option("--affinity-base64", help="The affinity is bytes, in base64.")]


@connects
def get(
    target: Target,
    table: TableName,
    key: KeyText,
    affinity: Affinity = None,
    raw: Annotated[bool, typer.Option("--raw", help="Print a string without quotes.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the key, version and ttl too.")] = False,
    key_base64: KeyBase64 = False,
    affinity_base64: AffinityBase64 = False,
) -> None:
    """Print a key's value: JSON, or bytes as they are."""
    wanted = key_from(key, affinity, key_base64, affinity_base64)
    with target.connect() as grid, _advising_affinity(grid, table, wanted):
        entry = grid.table(table).entry(wanted.id if affinity is None else wanted)
        if entry is None:
            raise _miss(grid, table, wanted)
    if as_json:
        say_json(_entry_data(whole_key(entry), entry))
    elif isinstance(entry.value, bytes):
        _print_bytes(entry.value)
    elif raw and isinstance(entry.value, str):
        _print_string(entry.value)
    else:
        say_json(entry.value, indent=2 if sys.stdout.isatty() else None)


@connects
def put(
    target: Target,
    table: TableName,
    key: KeyText,
    value: Annotated[
        str | None,
        typer.Argument(parser=arguments.text, metavar="VALUE", help="JSON if it parses, else a string."),
    ] = None,
    affinity: Affinity = None,
    ttl: Annotated[
        float | None,
        typer.Option(
            parser=arguments.seconds, metavar="SECONDS", help="Expire after this, such as 90 or 5m."
        ),
    ] = None,
    file: Annotated[
        str | None, typer.Option(metavar="PATH", help="Store this file's bytes; - is standard input.")
    ] = None,
    value_base64: Annotated[bool, typer.Option("--base64", help="VALUE is bytes, in base64.")] = False,
    key_base64: KeyBase64 = False,
    affinity_base64: AffinityBase64 = False,
) -> None:
    """Store a value."""
    wanted = key_from(key, affinity, key_base64, affinity_base64)
    content: object
    if value is not None and file is None:
        content = literals.parse_base64(value, "VALUE") if value_base64 else literals.parse_value(value)
    elif file is not None and value is None and not value_base64:
        content = _read_value(file)
    else:
        raise WrongUseError("give either VALUE or --file")
    with target.connect() as grid:
        grid.table(table).put(wanted, content, ttl)
    say(f"Stored {describe_key(wanted)}.")


@connects
def delete(
    target: Target,
    table: TableName,
    key: KeyText,
    affinity: Affinity = None,
    key_base64: KeyBase64 = False,
    affinity_base64: AffinityBase64 = False,
) -> None:
    """Remove a key's entry."""
    wanted = key_from(key, affinity, key_base64, affinity_base64)
    with target.connect() as grid, _advising_affinity(grid, table, wanted):
        if not grid.table(table).delete(wanted.id if affinity is None else wanted):
            raise _miss(grid, table, wanted)
    say(f"Deleted {describe_key(wanted)}.")


def key_from(key: str, affinity: str | None, key_base64: bool, affinity_base64: bool) -> Key:
    identity = literals.parse_base64(key, "KEY") if key_base64 else parse_atom(key)
    if affinity is None:
        if affinity_base64:
            raise WrongUseError("--affinity-base64 needs --affinity")
        return Key(identity)
    if affinity_base64:
        return Key(identity, literals.parse_base64(affinity, "the affinity"))
    return Key(identity, parse_atom(affinity))


@contextmanager
def _advising_affinity(grid: Grid, table: str, key: Key) -> Iterator[None]:
    try:
        yield
    except InvalidRequestError as error:
        if key.affinity is None and scatters_ids(grid, table):
            error.add_note("the id alone does not tell the partition, so add --affinity")
        raise
    except ConflictError as error:
        raise ConflictError(str(error).replace("use Key(id, affinity=...)", "add --affinity")) from None


def scatters_ids(grid: Grid, table: str) -> bool:
    grid_map = map_of(grid)
    return table in grid_map.tables and grid_map.tables[table].scatters_ids(grid_map.space_of(table))


def whole_key(entry: Entry[Any]) -> Key:
    return entry.key if isinstance(entry.key, Key) else Key(entry.key)


def _miss(grid: Grid, table: str, key: Key) -> CommandError:
    message = f"the table {table!r} has no key {describe_key(key)}"
    # The miss is certain by now, and a hint that can't be had must not hide it.
    with suppress(PartitaError):
        message += _hint(grid, grid.table(table), key)
    return CommandError(message)


def _hint(grid: Grid, table: Table[Any], key: Key) -> str:
    grid_map = map_of(grid)
    scattered = scatters_ids(grid, table.name)
    may_broadcast = grid_map.space_of(table.name).broadcast != "never"
    others = list(literals.lookalikes(key))
    if scattered and may_broadcast:
        others.append(Key(key.id))
    asked = (other.id if other.affinity is None else other for other in others)
    if entry := next(filter(None, map(table.entry, asked)), None):
        other = whole_key(entry)
        return f", but it has {describe_key(other)}; write {literals.shell_words(other)}"
    if not (table.count() if may_broadcast else next(table.scan(), None)):
        return "; it is empty or does not exist"
    has_ids = table.name in grid_map.tables and grid_map.tables[table.name].id_field
    if key.affinity is None and not scattered and not has_ids:
        return "; if it was stored with an affinity, add --affinity"
    return ""


def _read_value(path: str) -> bytes:
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        content = file.read(MAX_VALUE_BYTES + 1)
    if len(content) > MAX_VALUE_BYTES:
        raise CommandError(f"{path}: a value may take {MAX_VALUE_BYTES:,} bytes, and this is larger")
    return content


def _entry_data(key: Key, entry: Entry[Any]) -> dict[str, object]:
    """With the field names of a dump."""
    data: dict[str, object] = {}
    for name, part in (("key", key.id), ("affinity", key.affinity), ("value", entry.value)):
        if isinstance(part, bytes):
            data[f"{name}_base64"] = base64.b64encode(part).decode()
        else:
            data[name] = part
    return data | {"version": entry.version, "ttl": entry.ttl}


def _print_bytes(value: bytes) -> None:
    if sys.stdout.isatty():
        note("note: the value is bytes, shown in base64; a pipe or a file gets them as they are")
        say(base64.b64encode(value).decode())
    else:
        sys.stdout.buffer.write(value)


def _print_string(value: str) -> None:
    if sys.stdout.isatty():
        say(*value.split("\n"))
    else:
        sys.stdout.buffer.write(value.encode() + b"\n")
