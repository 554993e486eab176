"""A column's spread over partitions and hosts, as data and as lines for people."""

from collections import Counter
from typing import Any

from partita.gridmap import GridMap, Space
from partita_server.cli.output import columns, counted
from partita_server.files.spread import Spread, is_skewed
from partita_server.key_text import describe_atom

ALL_PARTITIONS_UP_TO = 32
FULLEST_SHOWN = 10

_TYPE_NAMES = {str: "strings", int: "integers", bytes: "bytes"}


def spread_data(
    spread: Spread, column: str | None, hash_name: str, place: tuple[GridMap, Space] | None
) -> dict[str, Any]:
    return {
        "column": column,
        "hash": hash_name,
        "types": sorted(_TYPE_NAMES[kind] for kind in spread.types),
        "rows": sum(spread.counts),
        "missing": spread.missing.rows,
        "unroutable": spread.unroutable.rows,
        "skewed": is_skewed(spread.counts),
        "warnings": _warnings(spread),
        "hosts": _hosts(spread.counts, *place) if place else [],
        "partitions": spread.counts,
    }


def _hosts(counts: list[int], grid_map: GridMap, space: Space) -> list[dict[str, Any]]:
    primary, backup = Counter[int](), Counter[int]()
    for rows, partition in zip(counts, space.partitions):
        primary[partition.primary] += rows
        backup.update(dict.fromkeys(partition.backups, rows))
    return [
        {"name": host.name, "rows": primary[host.id], "backup_rows": backup[host.id]}
        for host in sorted(grid_map.live_hosts.values(), key=lambda host: (len(host.name), host.name))
        if not host.lite
    ]


def _warnings(spread: Spread) -> list[str]:
    counts, total, warnings = spread.counts, sum(spread.counts), []
    if is_skewed(counts):
        most, ((value, rows),) = max(counts), spread.values.most_common(1)
        cause = f"; {describe_atom(value):.60} alone has {'' if spread.exact else 'at least '}{rows:,}"
        warnings.append(
            f"skew: partition {counts.index(most)} would hold {counted(most, 'row')} ({most / total:.1%}), "
            f"{most * len(counts) / total:,.1f} times the mean{cause if rows > total / len(counts) else ''}"
        )
    if (missing := spread.missing).rows:
        warnings.append(
            f"the value is missing, null or blank in {counted(missing.rows, 'row')}, "
            f"first on line {missing.first_line}"
        )
    if (unroutable := spread.unroutable).rows:
        warnings.append(
            f"the value can't route in {counted(unroutable.rows, 'row')}, first {unroutable.first_value} on "
            f"line {unroutable.first_line}; it must be a 64-bit integer, or a string of up to 4 KiB that is "
            "no generated id"
        )
    return warnings


def spread_lines(data: dict[str, Any]) -> list[str]:
    counts, total = data["partitions"], data["rows"]

    def share(rows: int) -> str:
        return f"{rows / (total or 1):.1%}"

    by = repr(data["column"]) if data["column"] else "their keys"
    types = f" ({' and '.join(data['types'])})" if data["types"] else ""
    lines = [
        f"{counted(total, 'row')} by {by}{types} over {counted(len(counts), 'partition')}, "
        f"hash {data['hash']}: {'skewed' if data['skewed'] else 'even'}",
        f"rows in a partition: least {min(counts):,}, mean {total / len(counts):,.1f}, most {max(counts):,}; "
        f"{counts.count(0):,} empty",
    ]
    if data["hosts"]:
        hosts = [(h["name"], h["rows"], share(h["rows"]), h["backup_rows"]) for h in data["hosts"]]
        lines += ["", *columns(("HOST", "ROWS", ">SHARE", "AS BACKUP"), hosts)]
    shown, title = list(enumerate(counts)), "PARTITION"
    if len(shown) > ALL_PARTITIONS_UP_TO:
        shown, title = sorted(shown, key=lambda pair: -pair[1])[:FULLEST_SHOWN], "FULLEST PARTITIONS"
    return [
        *lines,
        "",
        *columns((title, "ROWS", ">SHARE"), [(str(n), rows, share(rows)) for n, rows in shown]),
    ]
