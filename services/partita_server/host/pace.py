"""How fast a host's moves have gone lately, from which the time that is left is estimated."""

from collections import deque

SPAN_SECONDS = 15.0
MIN_INTERVAL = 0.5


class Pace:
    def __init__(self) -> None:
        # When, and how many bytes had been copied by then.
        self._readings: deque[tuple[float, float]] = deque()

    def measure(self, copied_bytes: float, now: float) -> float:
        """Returns bytes a second: over the last while, or since copying began within that."""
        readings = self._readings
        if readings and copied_bytes < readings[-1][1]:  # A copy was dropped half-way.
            readings.clear()
        if not readings or now - readings[-1][0] >= MIN_INTERVAL:
            readings.append((now, copied_bytes))
        while len(readings) > 1 and (readings[0][1] == readings[1][1] or now - readings[1][0] > SPAN_SECONDS):
            readings.popleft()
        (began, before), (ended, after) = readings[0], readings[-1]
        return (after - before) / (ended - began) if ended > began else 0
