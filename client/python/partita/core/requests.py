"""Makes a request of what is queued for a host, and numbers the writes in it so that each applies once."""

import math

from partita.core.dialer import Channel
from partita.core.jobs import PART_BYTES, PART_OPERATIONS, WRITES, Job, Part
from partita.core.readers import Readers
from partita.gridmap import GridMap
from partita.limits import MAX_REQUEST_CALLS
from partita.v1 import batch_pb2 as pb


class Requests:
    def __init__(self, readers: Readers) -> None:
        # From this process's clock to the grid's.
        self.clock_offset_ms = 0.0
        self._readers = readers
        # The lowest request number of each unfinished job, lowest first.
        self._writing: dict[Job, int] = {}
        self._next_number = 1
        self._next_call = 1

    def finish(self, job: Job) -> None:
        """None of its writes will be sent again, so the floor may pass them."""
        self._writing.pop(job, None)

    def make(self, channel: Channel, grid_map: GridMap, now: float) -> bytes:
        request, queued = pb.BatchRequest(map_version=grid_map.version), channel.queued
        if channel.cancelled:
            request.cancelled.extend(channel.cancelled)
            channel.cancelled.clear()
        if queued:
            channel.awaiting, channel.sent_at = self._next_call, now
        calls = operations = size_bytes = 0
        while (
            queued and calls < MAX_REQUEST_CALLS and operations < PART_OPERATIONS and size_bytes < PART_BYTES
        ):
            channel.sent[self._next_call] = part = queued.popleft()
            self._add_call(request, part, grid_map, now)
            calls += 1
            operations += len(part.positions)
            size_bytes += part.size_bytes
        request.floor = next(iter(self._writing.values()), self._next_number)
        return request.SerializeToString()

    def _add_call(self, request: pb.BatchRequest, part: Part, grid_map: GridMap, now: float) -> None:
        job, part.map_version = part.job, grid_map.version
        call = request.calls.add(
            id=self._next_call,
            operation=job.operation,
            table=job.table,
            space_id=part.space_id,
            table_id=job.table_id or grid_map.table_id(job.table),
            timeout_ms=min(max(1, int((job.deadline - now) * 1000)), 2**32 - 1),
            keys=part.keys,
            values=part.values or None,
        )
        self._next_call += 1
        if job.arguments:
            call.arguments.extend(part.column(job.arguments))
        if job.partitions:
            call.partitions.extend(part.column(job.partitions))
        if job.query:
            call.query, call.parameters = job.query, job.parameters
            call.versioned, call.run = job.versioned, job.run
            call.wait_ms = math.ceil(max(0.0, job.wait_until - now) * 1000)
        if job.ttls_ms and any(ttls_ms := part.column(job.ttls_ms)):
            call.ttls_ms.extend(ttls_ms)
        if job.operation in WRITES:
            if not part.numbers:
                self._number(part, now)
            call.numbers.extend(part.numbers)
            call.stamp_ms, call.first_map_version = part.stamp_ms, part.first_map_version
        elif part.any_copy and part.space_id in self._readers.hosts:
            call.any_copy = True
        if job.rights or job.session:
            call.rights, call.session = job.rights, job.session

    def _number(self, part: Part, now: float) -> None:
        first = self._next_number
        self._next_number += len(part.positions)
        self._writing.setdefault(part.job, first)
        part.numbers = list(range(first, self._next_number))
        part.stamp_ms = max(1, int(now * 1000 + self.clock_offset_ms))
        part.first_map_version = part.map_version
