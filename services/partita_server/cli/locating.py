"""`locate`: where one key lives, or how a file's rows would spread; in a grid, or for a partition count."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from partita import Grid, Key, PartitaError
from partita.keys import encode_key, is_generated, partition_of
from partita.limits import MAX_PARTITIONS
from partita.policies import POLICIES, check_setting
from partita_server.cli import arguments, entries, file_flags, literals
from partita_server.cli.arguments import AsJson
from partita_server.cli.connection import Target, connects, map_of
from partita_server.cli.failures import WrongUseError
from partita_server.cli.output import columns, note, say, say_json
from partita_server.cli.screen import progress_bar
from partita_server.key_text import describe_key

_hash_name = arguments.checked(lambda word: check_setting("hash", word.lower()))


@connects
def locate(
    target: Target,
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            parser=arguments.text,
            metavar="TABLE KEY",
            help="With --file there is no KEY, and with --partitions no TABLE.",
        ),
    ] = None,
    affinity: Annotated[
        str | None,
        typer.Option(
            parser=arguments.text, help="The key's affinity, written like KEY; with --file, its field."
        ),
    ] = None,
    as_json: AsJson = False,
    key_base64: entries.KeyBase64 = False,
    affinity_base64: entries.AffinityBase64 = False,
    partitions: Annotated[
        int | None,
        typer.Option(
            min=1, max=MAX_PARTITIONS, metavar="N", help="Answer for so many partitions, with no grid."
        ),
    ] = None,
    hash_name: Annotated[
        str | None,
        typer.Option(
            "--hash", parser=_hash_name, metavar="murmur3|java", help="The hash, with --partitions."
        ),
    ] = None,
    file: Annotated[
        str | None, typer.Option(metavar="PATH", help="Show how this file would spread; - is standard input.")
    ] = None,
    key: file_flags.Key = None,
    format: file_flags.Format = None,
    encoding: file_flags.Encoding = None,
    delimiter: file_flags.Delimiter = None,
    decimal: file_flags.Decimal = None,
    header_line: file_flags.HeaderLine = None,
    text: file_flags.Text = None,
    number: file_flags.Number = None,
    all_text: file_flags.AllText = False,
    no_quotes: file_flags.NoQuotes = False,
) -> None:
    """Show a key's partition and hosts, or how a file's rows would spread."""
    if hash_name and not partitions:
        raise WrongUseError("--hash needs --partitions; a table has the hash of its space")
    given = _named(words or [], ["TABLE"] * (not partitions) + ["KEY"] * (file is None))
    table = "" if partitions else arguments.name_of("table")(given["TABLE"])
    hash_name = hash_name or POLICIES["hash"][0]
    if file is not None:
        if key_base64 or affinity_base64:
            raise WrongUseError("--key-base64 and --affinity-base64 are for a KEY, not for --file")
        flags = file_flags.given(context, without=("key", "affinity"))
        named = (affinity, "--affinity") if affinity is not None else (key, "--key")
        _locate_file(target, table, partitions, hash_name, file, flags, *named, as_json)
        return
    if any((key, format, encoding, delimiter, decimal, header_line, text, number, all_text, no_quotes)):
        raise WrongUseError("the flags for reading a file need --file")
    wanted = entries.key_from(given["KEY"], affinity, key_base64, affinity_base64)
    if not partitions:
        _locate_key(target, table, wanted, as_json)
    elif as_json:
        say_json({"partition": partition_of(encode_key(wanted), partitions, hash_name)})
    else:
        say("PARTITION", str(partition_of(encode_key(wanted), partitions, hash_name)))


def _named(words: list[str], names: list[str]) -> dict[str, str]:
    if len(words) != len(names):
        raise WrongUseError(
            f"expected {' and '.join(names) or 'no argument'} here; write TABLE KEY or TABLE --file PATH, "
            "or either with --partitions N in place of TABLE"
        )
    return dict(zip(names, words))


def _locate_key(target: Target, table: str, key: Key, as_json: bool) -> None:
    with target.connect() as grid:
        place = grid.locate(table, key)
        if key.affinity is None and not is_generated(key.id) and entries.scatters_ids(grid, table):
            note(_about_bare_id(grid, table, key))
    if as_json:
        say_json(place._asdict())
    else:
        row = str(place.partition), place.primary or "-", ", ".join(place.backups) or "-"
        say(*columns(("PARTITION", "PRIMARY", "BACKUPS"), [row]))


def _about_bare_id(grid: Grid, table: str, key: Key) -> str:
    space, typed = map_of(grid).space_of(table), describe_key(key)
    if routing := map_of(grid).tables[table].routing_name(space):
        text = f"note: {table!r} routes by {routing!r}, so this is the place of {routing} = {typed}"
    else:
        text = f"note: {table!r} has routing={space.routing}, so this is only where `put` would store {typed}"
    with suppress(PartitaError):
        if (entry := grid.table(table).entry(key.id)) is None:
            return f"{text}; no entry has that id"
        place, whole = grid.locate(table, entry.key), literals.shell_words(entries.whole_key(entry))
        return (
            f"{text}; the entry with that id ({whole}) is in partition {place.partition} on {place.primary}"
        )
    return f"{text}; for the entry with that id, add --affinity"


def _locate_file(
    target: Target,
    table: str,
    partitions: int | None,
    hash_name: str,
    path: str,
    flags: dict[str, Any],
    column: str | None,
    flag: str,
    as_json: bool,
) -> None:
    from partita_server.cli.spread_view import spread_data, spread_lines
    from partita_server.files import LoadOptions
    from partita_server.files.spread import measure

    place = None
    if not partitions:
        with target.connect() as grid:
            grid_map = map_of(grid)
        place = grid_map, (space := grid_map.space_of(table))
        partitions, hash_name = len(space.partitions), space.hash
        routing = grid_map.tables[table].routing_name(space) if table in grid_map.tables else ""
        if routing and column is None:
            column, flag = routing, "the table's routing field"
        elif routing and column != routing:
            note(f"note: {table!r} routes by {routing!r}; leave out {flag} to see how `load` would spread it")
        elif space.routing != "hash":
            note(f"note: the space has routing={space.routing}, so `write` does not place by a column")
    with progress_bar("Reading") as progress:
        spread = measure(path, LoadOptions(**flags), column, flag, partitions, hash_name, progress)
    data = spread_data(spread, column, hash_name, place)
    for line in spread.notes:
        note(f"note: {line}")
    if as_json:
        say_json(data)
    else:
        say(*spread_lines(data))
    for line in data["warnings"]:
        note(f"warning: {line}")
