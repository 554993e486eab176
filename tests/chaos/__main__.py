"""`make chaos`: a long run, with a report and the check that memory stays flat."""

import argparse
import math
import random
import signal
import sys
from collections import Counter
from functools import partial

from tests.chaos import memory, needs
from tests.chaos.evidence import kept_on_failure
from tests.chaos.history import OUTCOMES
from tests.chaos.run import run


def show(rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    print()
    for name, *cells in rows:
        print(name.ljust(widths[0]), *(str(cell).rjust(width + 1) for cell, width in zip(cells, widths[1:])))


def show_outcomes(title, pairs):
    counts = Counter(pairs)
    names = sorted({name for name, _ in counts})
    show([[title, *OUTCOMES], *([name, *(f"{counts[name, each]:,}" for each in OUTCOMES)] for name in names)])


def report(result):
    faults = ([kind, len(each), f"{max(each):.1f} s"] for kind, each in sorted(result.faults.items()))
    show([["fault", "times", "longest, with recovery"], *faults])
    by_client = result.calls.items()
    show_outcomes("operation", ((call.operation, call.outcome) for _, calls in by_client for call in calls))
    show_outcomes("client", ((client, call.outcome) for client, calls in by_client for call in calls))
    show(memory.table(result.samples))
    print(f"\nPorcupine checked {result.checked.calls:,} calls on {result.checked.keys:,} keys.")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--minutes", type=float, default=15, help="at least one round of faults is run")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    options = parser.parse_args()
    if not 0 <= options.minutes < math.inf:
        parser.error("--minutes must be 0 or more")
    if reason := needs.why_no_checker() or needs.why_no_namespaces():
        sys.exit(reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Seed {options.seed}, for {options.minutes:g} minutes.")
    try:
        with kept_on_failure(f"seed-{options.seed}") as folder:
            result = run(folder, options.minutes * 60, options.seed, partial(print, flush=True))
            report(result)
            problems = result.problems + memory.problems(result.samples)
            assert not problems, "\n".join(problems)
    except (AssertionError, KeyboardInterrupt) as error:
        interrupted = isinstance(error, KeyboardInterrupt)
        print("Interrupted." if interrupted else f"FAILED: {error}", *error.__notes__, sep="\n")
        sys.exit(130 if interrupted else 1)
    print("Passed: every key is linearizable, and memory is flat.")


if __name__ == "__main__":
    main()
