"""Puts the commands together."""

import typer

from partita_server.cli import servers

app = typer.Typer(add_completion=False, no_args_is_help=True)
app.command()(servers.up)
app.command()(servers.host)
app.command()(servers.coordinator)


def main() -> None:
    app()
