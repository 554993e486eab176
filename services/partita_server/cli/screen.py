"""What needs a terminal: colour, progress bars and redrawing. Elsewhere these give plain lines, or nothing.

Only this module uses rich, and only once there is a terminal, so scripts do not pay for loading it. Text
reaches rich as `Text`, never as markup.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, TextIO

from partita_server.cli.output import printable, say

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text


class Line(NamedTuple):
    text: str
    style: str = ""


Draw = Callable[[Sequence[Line]], None]


def _console(stream: TextIO) -> "Console | None":
    """None for a pipe, a file or a dumb terminal."""
    if not stream.isatty():
        return None
    from rich.console import Console

    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    return None if console.is_dumb_terminal else console


def _text(lines: Sequence[Line]) -> "Text":
    from rich.text import Text

    return Text("\n").join(Text(printable(line.text), line.style) for line in lines)


def show(*lines: Line) -> None:
    if console := _console(sys.stdout):
        console.print(_text(lines), soft_wrap=True)
    else:
        say(*(line.text for line in lines))


@contextmanager
def redrawing() -> Iterator[Draw | None]:
    """A function whose lines replace its previous ones on stdout; None if that is no terminal."""
    if not (console := _console(sys.stdout)):
        yield None
        return
    from rich.live import Live

    with Live(console=console, auto_refresh=False, redirect_stdout=False) as live:
        yield lambda lines: live.update(_text(lines), refresh=True)


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Callable[[int, int], None]]:
    """A function to call with what is done and the total. The bar is on stderr, and vanishes at the end."""
    if not wanted or not (console := _console(sys.stderr)):
        yield lambda done, total: None
        return
    from rich import progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
