"""The status as lines for people: the worst news first, then hosts, spaces, tables, moves and warnings."""

import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from partita.policies import DEFAULTS
from partita_server.cli.output import columns, counted, duration_text, size_text
from partita_server.cli.screen import Line

Status: TypeAlias = dict[str, Any]

MAX_MOVES_SHOWN = 6
MAX_HOT_SPOTS_SHOWN = 5

_HOST_STYLES = {"up": "", "down": "red", "drained": "dim"}


def total(status: Status, field: str) -> int:
    """A count of partitions, over all the spaces."""
    return sum(len(space[field]) if field == "lost" else space[field] for space in status["spaces"])


def hosts_by_name(status: Status) -> list[dict[str, Any]]:
    """With `host-2` before `host-10`."""
    return sorted(status["hosts"], key=lambda host: re.sub("[0-9]+", lambda n: n[0].zfill(9), host["name"]))


def headline(status: Status) -> Line:
    lost, unavailable, thin, moving = (
        total(status, field) for field in ("lost", "unavailable", "under_replicated", "moving")
    )
    absent = [host["name"] for host in status["hosts"] if host["state"] in ("silent", "down")]
    also_moving = f"; {moving:,} moving" if moving else ""
    deferred = total(status, "deferred")
    also_deferred = f"; {deferred:,} waiting for `partita rebalance`" if deferred else ""
    baseline = status["baseline"]
    if baseline["inactive"]:
        return Line("inactive: nothing is served until `partita baseline activate`", "bold red")
    if baseline["waiting_for"]:
        waiting = counted(total(status, "waiting"), "partition")
        return Line(f"waiting for {', '.join(baseline['waiting_for'])}: {waiting} can't serve", "bold red")
    if lost:
        return Line(
            f"LOST: {counted(lost, 'partition')} with no copy left; see `partita lost list`", "bold red"
        )
    if unavailable:
        return Line(f"unavailable: {counted(unavailable, 'partition')} with no live primary", "bold red")
    if read_only := total(status, "read_only"):
        return Line(
            f"read-only: {counted(read_only, 'partition')} below min_backups{also_moving}", "bold red"
        )
    if loading := total(status, "loading"):
        return Line(f"loading: {counted(loading, 'partition')} not serving yet", "bold yellow")
    if thin:
        short = f"{counted(thin, 'partition')} short of backups"
        away = f"; absent from the baseline: {', '.join(baseline['absent'])}" if baseline["absent"] else ""
        return Line(f"under-replicated: {short}{also_moving}{also_deferred}{away}", "bold yellow")
    if moving:
        return Line(f"moving: {counted(moving, 'partition')} to go", "bold cyan")
    if status["coordinator"] is None:
        return Line("no coordinator: the grid serves, but can't repair or change itself", "bold yellow")
    if not status["balanced"]:
        waiting_for = ", ".join(absent) or "the hosts to confirm the map"
        return Line(f"settling: waiting for {waiting_for}", "bold yellow")
    if deferred:
        return Line(
            f"deferred: {counted(deferred, 'partition')} waiting for `partita rebalance`", "bold cyan"
        )
    hosts = sum(host["state"] != "down" for host in status["hosts"])
    entries = sum(host["entries"] for host in status["hosts"])
    return Line(f"balanced: {counted(hosts, 'host')}, {counted(entries, 'entry', 'entries')}", "bold green")


def status_lines(status: Status) -> list[Line]:
    leader = f", led by {status['coordinator']} in term {status['term']}" if status["coordinator"] else ""
    lines = [
        headline(status),
        Line(f"grid {status['grid_id'][:8]}, map {status['map_version']}{leader}", "dim"),
    ]
    # Near the top, where a full screen does not cut them off.
    lines += [Line(f"warning: {warning}", "yellow") for warning in status["warnings"]]
    sections = _hosts, _spaces, _moves, table_lines, _largest_partitions, _hottest_partitions, _hottest_keys
    for section in (lines_of(status) for lines_of in sections):
        if section:
            lines += [Line(""), *section]
    return lines


def _section(header: Sequence[str], rows: Sequence[Sequence[Any]], styles: Sequence[str] = ()) -> list[Line]:
    if not rows:
        return []
    return list(map(Line, columns(header, rows), ["bold", *(styles or [""] * len(rows))]))


def _hosts(status: Status) -> list[Line]:
    hosts = hosts_by_name(status)
    places = [field for field in ("zone", "node") if any(host[field] for host in hosts)]
    has_async = any(host["async_backups"] for host in hosts)
    has_disks, outside = any(host["disk_bytes"] for host in hosts), status["baseline"]["outside"]
    has_load = any(host["operations_per_second"] for host in hosts)
    rows = [
        (
            host["name"],
            host["address"],
            *(host[field] or "-" for field in places),
            host["state"] + ", lite" * host["lite"] + ", outside the baseline" * (host["name"] in outside),
            host["primaries"],
            host["backups"],
            *[host["async_backups"]] * has_async,
            # Only a host that has reported has a budget.
            host["entries"] if host["budget"] else "-",
            size_text(host["bytes"]) if host["budget"] else "-",
            f"{host['bytes'] / host['budget']:.0%}" if host["budget"] else "-",
            *[size_text(host["disk_bytes"]) if host["disk_bytes"] else "-"] * has_disks,
            *[_rate(host)] * has_load,
        )
        for host in hosts
    ]
    sizes = (
        "PRIMARIES",
        "BACKUPS",
        *["ASYNC"] * has_async,
        ">ENTRIES",
        ">MEMORY",
        ">FULL",
        *[">DISK"] * has_disks,
        *[">OPS/S"] * has_load,
    )
    header = "HOST", "ADDRESS", *(field.upper() for field in places), "STATE", *sizes
    return _section(header, rows, [_HOST_STYLES.get(host["state"], "yellow") for host in hosts])


def _spaces(status: Status) -> list[Line]:
    fields = "partitions", "backups", "moving", "under_replicated", "unavailable"
    rows = [(space["name"], *(space[f] for f in fields), len(space["lost"])) for space in status["spaces"]]
    header = "SPACE", *(field.upper().replace("_", "-") for field in fields), "LOST"
    styles = ["red" if space["lost"] else "" for space in status["spaces"]]
    more = {
        f">{field.upper().replace('_', '-')}": [f"{s[field]:,}" if s[field] else "" for s in status["spaces"]]
        for field in ("loading", "deferred", "read_only", "async_missing", "foreign")
    }
    more["POLICIES"] = list(map(_policies, status["spaces"]))
    return _section(*_with_used(header, rows, more), styles)


def _policies(space: dict[str, Any]) -> str:
    """Those that are not the default. An older host leaves out the ones that it does not know."""
    stated = {name: space[name] for name in DEFAULTS if space[name]}
    if space["placement"] and not space["auto_repair"]:
        stated["auto_repair"] = "false"
    return ", ".join(
        f"{name}={value:.12g}s" if name == "rebalance_delay" else f"{name}={value}"
        for name, value in stated.items()
        if value != DEFAULTS[name]
    )


def _with_used(
    header: Sequence[str], rows: Sequence[Sequence[Any]], more: dict[str, list[str]]
) -> tuple[list[str], list[list[Any]]]:
    """Adds the columns in which some row has something."""
    used = {title: cells for title, cells in more.items() if any(cells)}
    longer = [[*row, *(cells[index] or "-" for cells in used.values())] for index, row in enumerate(rows)]
    return [*header, *used], longer


def table_lines(status: Status) -> list[Line]:
    tables = sorted(status["tables"], key=lambda table: table["name"])
    unrouted = {space["name"] for space in status["spaces"] if space["routing"] not in ("", "hash")}
    rows = [
        (
            table["name"],
            table["space"],
            table["entries"] if status["coordinator"] else "-",
            f"{table['ttl']:,.12g} s" if table["ttl"] else "-",
            table["eviction"] or "-",
        )
        for table in tables
    ]
    more = {
        "ID": [table["id_field"] for table in tables],
        "ROUTING": ["" if table["space"] in unrouted else table["routing_field"] for table in tables],
        "INDEXES": list(map(_indexes, tables)),
    }
    return _section(*_with_used(("TABLE", "SPACE", ">ENTRIES", ">TTL", "EVICTION"), rows, more))


def _indexes(table: dict[str, Any]) -> str:
    building = f" (building in {counted(table['indexing'], 'partition')})" if table["indexing"] else ""
    return (", ".join(table["indexes"]) + building).strip()


def _partition(item: dict[str, Any]) -> str:
    return f"{item['space']}/{item['partition']}"


def _rate(item: dict[str, Any]) -> str:
    rate = item["operations_per_second"]
    return f"{rate:.1f}" if 0 < rate < 10 else f"{rate:,.0f}"


def _time_left(item: dict[str, Any]) -> str:
    return "-" if item["seconds_left"] is None else duration_text(math.ceil(item["seconds_left"]))


def _moves(status: Status) -> list[Line]:
    moves = sorted(status["moves"], key=lambda move: (move["progress"] == 1, -move["progress"]))
    rows = [
        (
            _partition(m),
            m["source"],
            m["target"],
            size_text(m["bytes"]),
            f"{m['progress']:.0%}",
            _time_left(m),
        )
        for m in moves[:MAX_MOVES_SHOWN]
    ]
    lines = _section(("MOVE", "FROM", "TO", ">SIZE", ">DONE", ">LEFT"), rows)
    if hidden := len(moves) - len(rows):
        lines.append(Line(f"and {hidden:,} more", "dim"))
    if (whole := status["rebalance"])["copies_left"]:
        left = f"{counted(whole['copies_left'], 'copy', 'copies')} of {size_text(whole['bytes_left'])} to go"
        estimate = "" if whole["seconds_left"] is None else f", about {_time_left(whole)}"
        lines.append(Line(f"{whole['progress']:.0%} done: {left}{estimate}", "cyan"))
    return lines


def _partitions(title: str, partitions: list[dict[str, Any]]) -> list[Line]:
    rows = [
        (_partition(one), one["primary"] or "-", size_text(one["bytes"]), _rate(one))
        for one in partitions[:MAX_HOT_SPOTS_SHOWN]
    ]
    return _section((title, "PRIMARY", ">SIZE", ">OPS/S"), rows)


def _largest_partitions(status: Status) -> list[Line]:
    return _partitions("LARGEST PARTITION", status["largest_partitions"])


def _hottest_partitions(status: Status) -> list[Line]:
    return _partitions("HOTTEST PARTITION", status["hottest_partitions"])


def _hottest_keys(status: Status) -> list[Line]:
    rows = [
        (hot["key"], hot["table"], str(hot["partition"]), hot["primary"] or "-", _rate(hot))
        for hot in status["hottest_keys"][:MAX_HOT_SPOTS_SHOWN]
    ]
    return _section(("HOTTEST KEY", "TABLE", ">PARTITION", "PRIMARY", ">OPS/S"), rows)
