"""Connects a command to the grid, or says how to start one.

Connecting takes the whole timeout to fail, so that a script can start a grid and use it at once. A person at
a terminal is told sooner what the wait is for.
"""

import sys
import threading

import partita
from partita_server.cli.failures import CommandError
from partita_server.cli.output import note

PATIENCE_SECONDS = 1.5


def connect(address: str | None, timeout: float) -> partita.Grid:
    advice = (
        "check the address, or start a grid with `partita up`"
        if address
        else "start one with `partita up`, or name one with --address or $PARTITA_ADDRESS"
    )
    reminder = threading.Timer(PATIENCE_SECONDS, note, [f"Waiting up to {timeout:g} s for a grid; {advice}."])
    if sys.stderr.isatty():
        reminder.start()
    try:
        return partita.connect(address, timeout)
    except partita.UnavailableError as error:
        raise CommandError(f"{error}; {advice}") from None
    finally:
        reminder.cancel()
