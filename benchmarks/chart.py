"""Draws the speed rows of a `make bench ARGS="--json FILE"` run: a panel for each, a bar for each system."""

import argparse
import json
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks.report import number
from benchmarks.systems.base import DIRECT, ECHO, GRPC

PANELS = "get_many", "put_many", "ycsb_b", "ycsb_a", "ycsb_b_64", "lone"
COLOURS = {DIRECT: "#0b5394", GRPC: "#6fa8dc"}
PEER_COLOUR = "#a6a6a6"


def _draw(axes: Any, row: dict[str, Any]) -> None:
    best = {one["system"]: one["spread"] for one in row["series"] if one["best"] and one["system"] != ECHO}
    names = sorted(best, key=lambda name: (name not in COLOURS, name))
    medians, lows, highs = ([best[name][part] for name in names] for part in ("median", "low", "high"))
    axes.barh(names, medians, color=[COLOURS.get(name, PEER_COLOUR) for name in names])
    axes.hlines(names, lows, highs, color="black", linewidth=1)
    for name, median, high in zip(names, medians, highs):
        axes.annotate(number(median), (high, name), (4, 0), textcoords="offset points", va="center")
    better = "more" if row["higher_is_better"] else "less"
    axes.set_title(f"{row['title'].replace('`', '')}\n{row['unit']}; {better} is better", loc="left", size=10)
    axes.set(xlim=(0, max(highs) * 1.25), xticks=[])
    axes.invert_yaxis()
    axes.tick_params(left=False)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-chart ARGS=", description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--output", type=Path, default=Path("docs/images/performance.png"))
    flags = parser.parse_args()
    try:
        rows = {row["name"]: row for row in json.loads(flags.results.read_text())["rows"]}
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"{flags.results} is not the JSON of a run: {error}")
    if missing := [name for name in PANELS if name not in rows]:
        parser.error(f"the run lacks the rows {', '.join(missing)}")
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    for index, name in enumerate(PANELS, 1):
        _draw(figure.add_subplot(3, 2, index), rows[name])
    figure.supxlabel("Medians, with a line from the least to the greatest run.", size=9)
    figure.savefig(flags.output, dpi=110)


if __name__ == "__main__":
    main()
