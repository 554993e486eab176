"""Estimates which partitions and keys are asked for most, from a sample of the operations.

A sample stands for the `stride` operations around it. The stride follows the load, so that a host takes about
as many samples a second whatever it serves, and it doubles within a window if a burst comes. About once a
second the window's samples are added to weights that fade, and only the heaviest keys are kept.
"""

import heapq
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import TypeVar

from partita.core import jobs
from partita.errors import PartitaError
from partita.keys import Key, decode_key
from partita.limits import MAX_KEY_BYTES
from partita_server.host.work import Work
from partita_server.key_text import describe_key
from partita_server.v1 import control_pb2 as pb

K = TypeVar("K")

WINDOW_SECONDS = 1.0
HALF_LIFE_SECONDS = 5.0
SAMPLES_PER_SECOND = 128
SAMPLES_PER_DOUBLING = 2 * SAMPLES_PER_SECOND
MIN_STRIDE = 8
KEYS_KEPT, KEYS_REPORTED = 256, 16
# A key that was met less often than this lately may have been met by chance.
MIN_KEY_SAMPLES = 3.5
# In operations a second. What has faded below it is forgotten.
MIN_RATE = 0.05
MAX_KEY_CHARACTERS = 160

# They name a partition, but are no work that a caller has asked of it just then.
_UNSAMPLED = frozenset({*jobs.ANYWHERE, jobs.WATCH})
_LONGEST_ENCODED_KEY = MAX_KEY_BYTES + 5


def _faded(weights: dict[K, float], factor: float, least: float) -> dict[K, float]:
    return {item: faded for item, weight in weights.items() if (faded := weight * factor) >= least}


def _text_of(encoded: bytes) -> str:
    """Empty for what is no key: a get takes any bytes, and merely misses."""
    try:
        key = decode_key(encoded)
        text = describe_key(key if isinstance(key, Key) else Key(key))
    except (ValueError, IndexError, PartitaError):
        return ""
    half = MAX_KEY_CHARACTERS // 2
    return text if len(text) <= MAX_KEY_CHARACTERS else f"{text[:half]}…{text[1 - half :]}"


class Heat:
    def __init__(self) -> None:
        self.stride = MIN_STRIDE
        self._jitter = 1
        self._window_start: float | None = None
        self._operations_before = 0
        self._samples = 0
        # The length of all windows so far, faded as the weights are. A weight over this is a rate.
        self._seconds = 0.0
        self._partitions: dict[tuple[int, int], float] = {}
        # By space id, partition, table and key. Strides differ, so samples are counted beside the weights.
        self._keys: dict[tuple[int, int, str, bytes], float] = {}
        self._key_samples: dict[tuple[int, int, str, bytes], float] = {}
        self._report = pb.Traffic()

    def sample(self, work: Work, countdown: int) -> int:
        """`countdown` has run out within this work, and is now 0 or less. Returns the next one."""
        is_sampled = work.partitions and work.operation not in _UNSAMPLED
        while countdown <= 0:
            if is_sampled:
                self._take(work, countdown - 1)
            # Uneven gaps, or a caller that goes round its keys would have the same few sampled each time.
            self._jitter = (self._jitter * 6364136223846793005 + 1442695040888963407) % 2**64
            countdown += 1 + (self._jitter >> 32) % (2 * self.stride - 1)
            self._samples += 1
            if not self._samples % SAMPLES_PER_DOUBLING:
                self.stride *= 2
        return countdown

    def _take(self, work: Work, index: int) -> None:
        place = work.space_id, work.partitions[index]
        self._partitions[place] = self._partitions.get(place, 0) + self.stride
        if work.operation not in jobs.BY_PARTITION and len(work.keys[index]) <= _LONGEST_ENCODED_KEY:
            key = (*place, work.table, work.keys[index])
            self._keys[key] = self._keys.get(key, 0) + self.stride
            self._key_samples[key] = self._key_samples.get(key, 0) + 1

    def report(self, operations: int, now: float) -> pb.Traffic:
        """As of the last whole window. `operations` counts all that the host has ever answered."""
        if self._window_start is None:
            self._window_start = now
        elif (seconds := now - self._window_start) >= WINDOW_SECONDS:
            self._end_window((operations - self._operations_before) / seconds, seconds)
            self._window_start, self._operations_before = now, operations
        return self._report

    def _end_window(self, rate: float, seconds: float) -> None:
        self.stride, self._samples = max(MIN_STRIDE, int(rate / SAMPLES_PER_SECOND)), 0
        self._seconds += seconds
        heaviest = dict(heapq.nlargest(KEYS_KEPT, self._keys.items(), key=itemgetter(1)))
        self._report = pb.Traffic(
            operations_per_second=rate,
            space_ids=[space_id for space_id, _ in self._partitions],
            partitions=[number for _, number in self._partitions],
            rates=[weight / self._seconds for weight in self._partitions.values()],
            keys=list(islice(self._hot_keys(heaviest), KEYS_REPORTED)),
        )
        factor = 0.5 ** (seconds / HALF_LIFE_SECONDS)
        self._seconds *= factor
        least = MIN_RATE * self._seconds
        self._partitions, self._keys = (
            _faded(self._partitions, factor, least),
            _faded(heaviest, factor, least),
        )
        self._key_samples = {key: self._key_samples[key] * factor for key in self._keys}

    def _hot_keys(self, heaviest: dict[tuple[int, int, str, bytes], float]) -> Iterator[pb.KeyRate]:
        for key, weight in heaviest.items():
            space_id, number, table, encoded = key
            if self._key_samples[key] >= MIN_KEY_SAMPLES and (text := _text_of(encoded)):
                place = pb.PartitionId(space_id=space_id, partition=number)
                yield pb.KeyRate(id=place, table=table, key=text, rate=weight / self._seconds)
