"""The `demo` command: checks the user's file, or generates one, before any process starts."""

import signal
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from partita_server.cli import file_flags
from partita_server.cli.failures import CommandError, WrongUseError


def demo(
    context: typer.Context,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="As for load. Default: generated orders.")
    ] = None,
    key: file_flags.Key = None,
    affinity: file_flags.Affinity = None,
    fast: Annotated[bool, typer.Option("--fast", help="Do not slow the moves down for watching.")] = False,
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
    """Load, kill a host, add a host, and read everything back.

    It starts a grid of its own, and exits with 1 if anything differs.
    """
    from partita_server.cli.demo import rows, story

    flags = file_flags.given(context)
    if file is None and flags:
        raise WrongUseError(f"--{next(iter(flags)).replace('_', '-')} needs a FILE")
    with ExitStack() as cleanup:
        cleanup.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        source = "generated orders" if file is None else "standard input" if file == "-" else Path(file).name
        if file is None:
            file = str(Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "orders.jsonl"))
            flags = rows.generate(file)
        checked = cleanup.enter_context(file_flags.check(file, flags))
        if not checked.entries:
            raise CommandError(f"{checked.name}: the demo needs at least one row")
        story.tell(checked, source, fast)
