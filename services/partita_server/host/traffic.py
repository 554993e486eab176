"""Counts what clients ask of a host, once for each answer, however many operations that covers."""

from collections import Counter

from partita.core.jobs import FETCH_MAP, WRITES
from partita_server.host.heat import MIN_STRIDE, Heat
from partita_server.host.work import Answer
from partita_server.tally import COUNTS, Tally
from partita_server.v1 import control_pb2


class Traffic:
    def __init__(self) -> None:
        self.operations: Counter[int] = Counter()
        self.errors: Counter[int] = Counter()
        self.seconds = {"read": Tally(), "write": Tally()}
        self.batch_sizes = Tally(COUNTS)
        self.backup_reads = 0
        self._untimed: list[tuple[Tally, float, int]] = []
        self._heat = Heat()
        # Operations until the next one that is sampled.
        self._countdown = MIN_STRIDE

    def count(self, answer: Answer) -> None:
        work = answer.work
        if answer.failure:
            self.errors[answer.failure.reason] += len(work) or 1
        else:
            operations = len(work)
            self.operations[work.operation] += operations
            tally = self.seconds["write" if work.operation in WRITES else "read"]
            self._untimed.append((tally, work.arrived_at, operations))
            self._countdown -= operations
            if self._countdown <= 0:
                self._countdown = self._heat.sample(work, self._countdown)

    def report(self, now: float) -> control_pb2.Traffic:
        report = self._heat.report(self.operations.total() - self.operations[FETCH_MAP], now)
        # A gap that was drawn under heavy load would take very long to pass under light load.
        self._countdown = min(self._countdown, 2 * self._heat.stride)
        return report

    def time_answers(self, now: float) -> None:
        """Called as replies leave. The time of the input that made them would leave out the work itself."""
        for tally, arrived_at, count in self._untimed:
            tally.add(now - arrived_at, count)
        self._untimed.clear()
