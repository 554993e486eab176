"""Threads that write all through the demo, and note what was acknowledged.

The counters are shared, so a retry that was applied twice shows as surely as a write that was lost. Each put
has a key of its own, so a later one can't cover for it.
"""

import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

from partita import Grid, PartitaError
from partita_server.cli.output import counted

THREADS = 8
COUNTERS = 64
# Leaves most of a small machine to the hosts.
REST_SECONDS = 0.005


@dataclass
class _Log:
    """What one thread has done. Only that thread changes it."""

    increments: Counter[int] = field(default_factory=Counter)
    calls: int = 0
    puts: int = 0
    error: PartitaError | None = None


class Writers:
    def __init__(self, grid: Grid) -> None:
        self._counters = grid.table("counters")
        self._puts = grid.table("puts")
        self._logs = [_Log() for _ in range(THREADS)]
        self._threads = [threading.Thread(target=self._write, args=[n], daemon=True) for n in range(THREADS)]
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._longest_call = 0.0

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _write(self, number: int) -> None:
        log = self._logs[number]
        try:
            while not self._stopping.wait(REST_SECONDS):
                counter, started = (number + log.puts) % COUNTERS, time.monotonic()
                self._counters.increment(counter)
                log.increments[counter] += 1
                between = self._acknowledge(log, started)
                self._puts.put(f"{number}-{log.puts}", log.puts)
                log.puts += 1
                self._acknowledge(log, between)
        except PartitaError as error:
            log.error = error

    def _acknowledge(self, log: _Log, started: float) -> float:
        now = time.monotonic()
        log.calls += 1
        with self._lock:
            self._longest_call = max(self._longest_call, now - started)
        return now

    @property
    def acknowledged(self) -> int:
        return sum(log.calls for log in self._logs)

    @property
    def puts(self) -> int:
        return sum(log.puts for log in self._logs)

    @property
    def errors(self) -> list[PartitaError]:
        return [log.error for log in self._logs if log.error]

    def wait_for_more(self, calls: int = 2) -> None:
        """Until each thread has made that many more calls, or has failed."""
        goals = [log.calls + calls for log in self._logs]
        for thread, log, goal in zip(self._threads, self._logs, goals):
            while log.calls < goal and thread.is_alive():
                time.sleep(REST_SECONDS)

    def take_longest_call(self) -> float:
        """The seconds that the longest call took since this was last asked, counting those now open."""
        self.wait_for_more()
        with self._lock:
            longest, self._longest_call = self._longest_call, 0.0
        return longest

    def check(self) -> list[str]:
        """What is wrong, once the threads have stopped."""
        problems = [f"{counted(len(self.errors), 'call')} failed ({self.errors[0]})"] if self.errors else []
        increments = sum((log.increments for log in self._logs), Counter[int]())
        stored = self._counters.get_many(range(COUNTERS))
        if off := sum(stored.get(counter, 0) != increments[counter] for counter in range(COUNTERS)):
            problems.append(
                f"{counted(off, 'counter')} wrong: {sum(stored.values()):,} in all "
                f"after {increments.total():,} acknowledged increments"
            )
        puts = {f"{number}-{n}": n for number, log in enumerate(self._logs) for n in range(log.puts)}
        found = self._puts.get_many(puts)
        if missing := sum(found.get(key) != value for key, value in puts.items()):
            problems.append(f"{counted(missing, 'acknowledged put')} missing or changed")
        return problems
