"""How large and how long a run is, and the error that ends one."""

from dataclasses import dataclass


class BenchmarkError(Exception):
    """The run can't give an honest figure."""


@dataclass(frozen=True)
class Plan:
    rounds: int  # Of each speed row.
    slow_rounds: int  # Of each row that starts or ends servers.
    seconds: float  # Of one run of a speed row.
    warm_up_seconds: float
    working_keys: int  # What the speed rows read and write, and what is stored when a host fails.
    entries: int  # What is stored for the memory, join and drain rows.


FULL = Plan(
    rounds=5, slow_rounds=3, seconds=1.0, warm_up_seconds=0.5, working_keys=100_000, entries=1_000_000
)
QUICK = Plan(rounds=1, slow_rounds=1, seconds=0.3, warm_up_seconds=0.1, working_keys=10_000, entries=50_000)
