"""Results as Markdown, for people, and as a JSON document that keeps every sample."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from benchmarks.data import KEY_BYTES, VALUE_BYTES
from benchmarks.plan import FULL, Plan
from benchmarks.results import Result, Sample, Spread
from benchmarks.rows import Row

NOTHING = "–"


def number(value: float) -> str:
    """Three significant digits: runs differ by more than a fourth would tell."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def progress(row: Row, sample: Sample) -> str:
    way = f" ({sample.way})" if sample.way else ""
    errors = f", {sample.errors} errors" if sample.errors else ""
    return f"{row.name}: {sample.system}{way} {number(sample.value)} {row.unit}{errors}"


def _figure(spread: Spread, unit: str = "") -> str:
    median = f"{number(spread.median)} {unit}".rstrip()
    return f"{median} ({number(spread.low)}–{number(spread.high)})" if len(spread.samples) > 1 else median


def _target(row: Row) -> str:
    if row.target is None:
        return NOTHING
    if not row.compared:
        return f"under {row.target:g} {row.unit}"
    return f"at {'least' if row.higher_is_better else 'most'} {row.target:g} ×"


def _title(row: Row, plan: Plan) -> str:
    return row.title.format(**asdict(plan))


def _cells(result: Result, systems: Sequence[str], plan: Plan) -> list[str]:
    row, best = result.row, result.best
    return [
        _title(row, plan),
        *(_figure(best[system].spread, row.unit) if system in best else NOTHING for system in systems),
        NOTHING if result.ratio is None else f"{result.ratio:.2f} ×",
        _target(row),
        {True: "yes", False: "**no**", None: NOTHING}[result.met],
    ]


def _notes(result: Result) -> list[str]:
    notes = []
    for series in result.series:
        facts = [f"{name} {_figure(spread)}" for name, spread in series.details.items()]
        if series.way and series is result.best[series.system]:
            facts.insert(0, f"through {series.way}")
        elif series.way:
            facts.insert(0, f"did worse through {series.way}, {_figure(series.spread, result.row.unit)}")
        if not result.row.compared:
            facts.append(f"errors {series.errors}")
        if facts:
            notes.append(f"- `{result.row.name}`, {series.system}: {'; '.join(facts)}.")
    return notes


def markdown(results: Sequence[Result], plan: Plan, setting: Mapping[str, str]) -> str:
    systems = list(dict.fromkeys(system for result in results for system in result.best))
    heading = ["work", *systems, "ratio", "target", "met"]
    table = [heading, ["---"] * len(heading), *(_cells(result, systems, plan) for result in results)]
    method = (
        f"Median (min–max). Runs: {plan.rounds} of {plan.seconds:g} s on {plan.working_keys:,} keys "
        f"for speed, {plan.slow_rounds} otherwise. {KEY_BYTES}-byte keys, {VALUE_BYTES}-byte values. "
        "A limit on a pause is met if every run is under it and no call fails."
    )
    if plan.entries < FULL.entries:
        method += " **The targets are meant for the full sizes, and these are smaller.**"
    paragraphs = [
        [f"| {' | '.join(cells)} |" for cells in table],
        [method],
        [note for result in results for note in _notes(result)],
        ["Measured with:"],
        [f"- {name}: {text}" for name, text in setting.items()],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def document(results: Sequence[Result], plan: Plan, setting: Mapping[str, str]) -> dict[str, Any]:
    rows = [
        {
            "name": result.row.name,
            "title": _title(result.row, plan),
            "unit": result.row.unit,
            "higher_is_better": result.row.higher_is_better,
            "ratio": result.ratio,
            "target": result.row.target,
            "target_is_ratio": result.row.compared,
            "met": result.met,
            "series": [asdict(one) | {"best": one is result.best[one.system]} for one in result.series],
        }
        for result in results
    ]
    return {"setting": dict(setting), "plan": asdict(plan), "rows": rows}
