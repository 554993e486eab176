"""Follows the status until the grid is balanced again: as bars that are redrawn on a terminal, and as a line
now and then elsewhere."""

import math
import time
from collections import Counter

from partita import Grid
from partita_server.cli.demo.writers import Writers
from partita_server.cli.output import say
from partita_server.cli.screen import Line, redrawing
from partita_server.cli.status_view import Status, headline, hosts_by_name, total

POLL_SECONDS = 0.1
PLAIN_LINE_SECONDS = 1.0
STALL_SECONDS = 60.0
BAR_WIDTH = 40


def follow(grid: Grid, running: list[str], writers: Writers) -> None:
    """Returns once the map has just the `running` hosts, and every copy is in its place."""
    version, changed_at, printed_at, printed = 0, 0.0, -math.inf, ""
    with redrawing() as draw:
        while True:
            status, now = grid.status(), time.monotonic()
            known = sorted(host["name"] for host in status["hosts"]) == sorted(running)
            done = known and status["balanced"]
            state = headline(status)
            if done:
                state = Line("balanced", state.style)
            elif status["balanced"]:
                state = Line("waiting for the coordinator to notice", "bold yellow")
            line = f"   {_copies(status)} | {state.text}"
            due = now - printed_at >= PLAIN_LINE_SECONDS and line != printed
            if draw:
                draw([*_bars(status), Line(f"   {state.text}", state.style), _traffic(status, writers)])
            elif done or (due and not status["balanced"]):
                if not printed:
                    say("   Primaries+backups on each host:")
                say(line)
                printed_at, printed = now, line
            if done or total(status, "lost"):
                return
            if status["map_version"] != version:
                version, changed_at = status["map_version"], now
            elif now - changed_at > STALL_SECONDS:
                raise TimeoutError(f"nothing has moved for {STALL_SECONDS:g} s; {state.text}")
            time.sleep(POLL_SECONDS)


def _copies(status: Status) -> str:
    return "  ".join(
        f"{host['name']} {host['primaries']}+{host['backups']}" for host in hosts_by_name(status)
    )


def _bars(status: Status) -> list[Line]:
    scale, lines = BAR_WIDTH / total(status, "partitions"), []
    for host in hosts_by_name(status):
        primaries, backups = host["primaries"], host["backups"]
        bar = ("#" * round(primaries * scale)).ljust(round((primaries + backups) * scale), "-")
        counts = f"{primaries:>3} primaries {backups:>3} backups" if host["state"] == "up" else host["state"]
        lines.append(
            Line(f"   {host['name']} |{bar:<{BAR_WIDTH}}| {counts}", "" if host["state"] == "up" else "red")
        )
    return lines


def _traffic(status: Status, writers: Writers) -> Line:
    targets = Counter(move["target"] for move in status["moves"])
    copying = ", ".join(f"{count} to {target}" for target, count in sorted(targets.items()))
    return Line(f"   {writers.acknowledged:,} writes acknowledged{copying and '; copying '}{copying}", "dim")
