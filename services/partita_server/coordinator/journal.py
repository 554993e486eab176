"""What a leader has lately decided, for the console. The log has all of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Self

from partita_server.coordinator.draft import Draft, counted_sentence
from partita_server.v1 import control_pb2 as pb

# Of each kind, so that the many steps of a rebalance do not push out the decision that caused it.
MOST_KEPT = 40
# The same step for more partitions within this time adds to its entry, unless another decision came between.
MERGE_SECONDS = 20.0


class TableDecision(str):
    """A sentence that only those who may read its table are shown."""

    table: str

    @classmethod
    def of(cls, table: str, predicate: str) -> Self:
        decision = cls(f"the table {table!r} {predicate}")
        decision.table = table
        return decision


@dataclass
class _Entry:
    number: int
    text: str
    map_version: int
    at: float
    partitions: int = 0


class Journal:
    def __init__(self) -> None:
        self._numbers = count()
        self._decisions: list[_Entry] = []
        # By the number of the decision that they follow, space and reason; the latest last.
        self._steps: dict[tuple[int, str, str], _Entry] = {}

    def add(self, sentences: Iterable[str], map_version: int, now: float) -> None:
        self._decisions += (_Entry(next(self._numbers), text, map_version, now) for text in sentences)
        del self._decisions[:-MOST_KEPT]

    def add_draft(self, draft: Draft, now: float) -> None:
        self.add(draft.decisions, draft.version, now)
        follows = self._decisions[-1].number if self._decisions else -1
        for (space, why), partitions in draft.partition_decisions.items():
            earlier = self._steps.pop(step := (follows, space, why), None)
            if earlier and now - earlier.at <= MERGE_SECONDS:
                number, partitions = earlier.number, partitions + earlier.partitions
            else:
                number = next(self._numbers)
            text = counted_sentence(space, why, partitions)
            self._steps[step] = _Entry(number, text, draft.version, now, partitions)
        for step in list(self._steps)[:-MOST_KEPT]:
            del self._steps[step]

    def recent(self, now: float) -> Iterator[pb.Decision]:
        """The latest first."""
        entries = *self._decisions, *self._steps.values()
        for entry in sorted(entries, key=lambda entry: (entry.map_version, entry.number), reverse=True):
            yield pb.Decision(
                number=entry.number,
                map_version=entry.map_version,
                seconds_ago=now - entry.at,
                text=entry.text,
                table=entry.text.table if isinstance(entry.text, TableDecision) else "",
                partitions=entry.partitions,
            )
