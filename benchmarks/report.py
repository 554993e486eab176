"""Results as Markdown, for people, and as a JSON document that keeps every sample."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from benchmarks.data import KEY_BYTES, VALUE_BYTES
from benchmarks.plan import FULL, Plan
from benchmarks.results import Result, Sample, Series, Spread
from benchmarks.rows import Row

NOTHING = "–"


def number(value: float) -> str:
    """Three significant digits: runs differ by more than a fourth would tell."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def yes_or_no(met: bool | None) -> str:
    """None for a row that has no target."""
    return NOTHING if met is None else "yes" if met else "**no**"


def progress(row: Row, sample: Sample) -> str:
    way = f" ({sample.way})" if sample.way else ""
    errors = f", {sample.errors} errors" if sample.errors else ""
    return f"{row.name}: {sample.system}{way} {number(sample.value)} {row.unit}{errors}"


def figure(spread: Spread, unit: str = "") -> str:
    median = f"{number(spread.median)} {unit}".rstrip()
    return f"{median} ({number(spread.low)}–{number(spread.high)})" if len(spread.samples) > 1 else median


def table(heading: Sequence[str], lines: Iterable[Sequence[str]]) -> list[str]:
    """Nothing if there are no lines."""
    body = [f"| {' | '.join(cells)} |" for cells in lines]
    return [f"| {' | '.join(heading)} |", "| --- " * len(heading) + "|", *body] if body else []


def _title(row: Row, plan: Plan) -> str:
    return row.title.format(**asdict(plan))


def _judgement(result: Result, subject: str) -> str:
    row, verdict = result.row, result.verdicts.get(subject)
    if verdict is None:
        return NOTHING
    words = [] if verdict.ratio is None else [f"{verdict.ratio:.2f} × {verdict.against}"]
    if verdict.met is not None:
        bound = row.targets[subject].bound
        target = (
            f"{'≥' if row.higher_is_better else '≤'} {bound:g}" if row.compared else f"< {bound:g} {row.unit}"
        )
        words.append(f"{'met' if verdict.met else '**missed**'} ({target})")
    return "; ".join(words) or NOTHING


def _costs(series: Series) -> str:
    return " / ".join(number(spread.median) for spread in series.details.values())


def _notes(result: Result) -> list[str]:
    notes = []
    for series in result.series:
        details = {} if result.row.workload else series.details
        facts = [f"{name} {figure(spread)}" for name, spread in details.items()]
        if series.way and series is not result.best[series.system]:
            facts.insert(0, f"did worse through {series.way}, {figure(series.spread, result.row.unit)}")
        if not result.row.compared:
            facts.append(f"errors {series.errors}")
        if facts:
            notes.append(f"- `{result.row.name}`, {series.system}: {'; '.join(facts)}.")
    return notes


def markdown(results: Sequence[Result], plan: Plan, setting: Mapping[str, str]) -> str:
    systems = list(dict.fromkeys(system for result in results for system in result.best))
    subjects = list(dict.fromkeys(subject for result in results for subject in result.verdicts))
    ratios = ([_title(one.row, plan), *(_judgement(one, name) for name in subjects)] for one in results)
    figures = (
        [
            f"{_title(one.row, plan)} ({one.row.unit})",
            *(figure(one.best[name].spread) if name in one.best else NOTHING for name in systems),
        ]
        for one in results
    )
    costs = (
        [
            _title(one.row, plan),
            *(_costs(one.best[name]) if name in one.best else NOTHING for name in systems),
        ]
        for one in results
        if one.row.workload
    )
    method = (
        f"Median (min–max). Runs: {plan.rounds} of {plan.seconds:g} s on {plan.working_keys:,} keys "
        f"for speed, {plan.slow_rounds} for pauses. {KEY_BYTES}-byte keys, and {VALUE_BYTES}-byte values "
        "unless stated. A limit on a pause is met if every run is under it and no call fails."
    )
    if plan.entries < FULL.entries:
        method += " **The targets are meant for the full sizes, and these are smaller.**"
    paragraphs = [
        table(["work", *subjects], ratios),
        table(["work", *systems], figures),
        table(["µs: a call's p50 / its p99 / servers' CPU for an operation / the client's", *systems], costs),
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
            "targets": {subject: asdict(target) for subject, target in result.row.targets.items()},
            "verdicts": {subject: asdict(verdict) for subject, verdict in result.verdicts.items()},
            "series": [asdict(one) | {"best": one is result.best[one.system]} for one in result.series],
        }
        for result in results
    ]
    return {"setting": dict(setting), "plan": asdict(plan), "rows": rows}
