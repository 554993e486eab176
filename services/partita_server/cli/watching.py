"""The commands `watch` and `events`."""

import base64
import json
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Annotated, Any

import typer

from partita import Event, GridEvent, InvalidRequestError, Key, PartitaError
from partita.core.cursors import Cursor
from partita_server.cli import arguments, literals
from partita_server.cli.arguments import TableName
from partita_server.cli.connection import Target, connects, map_of
from partita_server.cli.failures import WrongUseError
from partita_server.cli.output import note, say, say_json
from partita_server.key_text import describe_key


@connects
def watch(
    target: Target,
    table: TableName,
    condition: Annotated[
        str | None,
        typer.Argument(parser=arguments.text, metavar="[CONDITION]", help="Such as 'total > 100'."),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            parser=arguments.text,
            metavar="VALUE",
            help="The value of the next ?: JSON if it parses, else a string. Repeatable.",
        ),
    ] = None,
    initial: Annotated[
        bool, typer.Option("--initial", help="Begin with the entries that match now.")
    ] = False,
    cursor: Annotated[str | None, typer.Option(help="Go on from where an earlier watch ended.")] = None,
    limit: Annotated[int | None, typer.Option(min=0, metavar="N", help="Stop after N events.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines, an object an event.")] = False,
) -> None:
    """Print a table's changes until Ctrl-C, and then a cursor to go on from."""
    if param and condition is None:
        raise WrongUseError("--param needs CONDITION")
    if cursor is not None:
        try:
            Cursor.decode(cursor)
        except InvalidRequestError as error:
            raise WrongUseError(str(error)) from None
    parameters, printed = list(map(literals.parse_value, param or ())), 0
    with target.connect() as grid:
        is_new = table not in map_of(grid).tables
        events = grid.table(table).watch(condition, *parameters, initial=initial, cursor=cursor)
        with _on_stop_signal(events.close):
            note(f"Watching {table!r}{', a new table' if is_new else ''}.")
            try:
                while printed != limit and (event := next(events, None)):
                    if as_json:
                        say_json(_event_data(event), indent=None)
                    else:
                        say(_event_line(event))
                    printed += 1
            except PartitaError as error:
                error.add_note(f"it stopped at --cursor {events.cursor}")
                raise
            note(f"Go on with --cursor {events.cursor}")


@connects
def events(
    target: Target,
    limit: Annotated[int | None, typer.Option(min=0, metavar="N", help="Stop after N events.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines, an object an event.")] = False,
) -> None:
    """Print what happens to hosts and partitions, until Ctrl-C."""
    with target.connect() as grid, grid.events() as followed, _on_stop_signal(followed.close):
        note("Following the grid's events.")
        for event in islice(followed, limit):
            if as_json:
                say_json(event._asdict(), indent=None)
            else:
                say(_grid_event_line(event))


def _grid_event_line(event: GridEvent) -> str:
    about = filter(None, (event.space and f"{event.space}/{event.partition}", event.host))
    return f"map {event.map_version}  {event.kind:11} {' '.join(about)}"


@contextmanager
def _on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    """An exception could strike between taking an event and printing it, and the cursor would skip that one.
    A second signal has its usual effect."""
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(number: int, frame: object) -> None:
        restore()
        stop()

    for number, handler in usual.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


def _whole(key: Any) -> Key:
    return key if isinstance(key, Key) else Key(key)


def _event_line(event: Event[Any]) -> str:
    if event.kind == "gap":
        return f"gap    partition {event.partition}"
    line = f"{'left' if event.left else event.kind:6} {describe_key(_whole(event.key))}"
    if event.kind != "put":
        return line
    if isinstance(event.value, bytes):
        return f"{line} = x'{event.value.hex()}'"
    return f"{line} = {json.dumps(event.value, ensure_ascii=False)}"


def _event_data(event: Event[Any]) -> dict[str, object]:
    """With the field names of a dump."""
    data: dict[str, object] = {"kind": event.kind}
    parts: dict[str, object] = {}
    if event.kind != "gap":
        parts = {"key": (key := _whole(event.key)).id, "affinity": key.affinity}
    if event.kind == "put":
        parts["value"] = event.value
    for name, part in parts.items():
        if isinstance(part, bytes):
            data[f"{name}_base64"] = base64.b64encode(part).decode()
        else:
            data[name] = part
    if event.kind == "delete":
        data["left"] = event.left
    return data | {"version": event.version, "partition": event.partition}
