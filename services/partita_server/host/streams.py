"""A host's end of its clients' streams: the hello, each request, and each response."""

from partita.errors import InvalidRequestError, UnavailableError
from partita.gridmap import Host
from partita.limits import PROTOCOL_VERSION, check_protocol_version
from partita.v1 import batch_pb2
from partita_server.buffers import Buffers
from partita_server.host.calls import Calls
from partita_server.host.effort import Effort
from partita_server.host.reports import Reporter
from partita_server.host.state import State
from partita_server.host.stream import Stream
from partita_server.host.waits import Waits
from partita_server.host.work import REPLY_BYTES
from partita_server.record import GridClock


class Streams:
    def __init__(
        self,
        state: State,
        calls: Calls,
        waits: Waits,
        effort: Effort,
        reporter: Reporter,
        clock: GridClock,
        buffers: Buffers,
    ) -> None:
        self.open: dict[Stream, None] = {}
        self._state = state
        self._calls = calls
        self._waits = waits
        self._effort = effort
        self._reporter = reporter
        self._clock = clock
        self._buffers = buffers
        self._map_frame = 0, b""

    def check_hello(self, request: batch_pb2.BatchRequest) -> Host | None:
        """Returns the host to which the stream must be relayed, if it is not for this one."""
        hello, grid_map = request.hello, self._state.record.map
        if not request.HasField("hello") or len(hello.client_id) != 16:
            raise InvalidRequestError("the first request needs a hello, with a client id of 16 bytes")
        check_protocol_version(hello.protocol_version)
        if hello.grid_id and hello.grid_id != grid_map.grid_id:
            raise UnavailableError("this host belongs to another grid")
        if hello.incarnation in ("", self._reporter.identity.incarnation):
            return None
        host = grid_map.incarnations.get(hello.incarnation)
        if hello.forward and host and host.id in grid_map.live_hosts:
            return host
        raise UnavailableError("the host that was asked for is not here")

    def open_stream(self, request: batch_pb2.BatchRequest) -> Stream:
        stream = Stream(
            request.hello.client_id, request.map_version if request.hello.grid_id else 0, self._buffers
        )
        self.open[stream] = None
        return stream

    def close_stream(self, stream: Stream) -> None:
        self._waits.cancel(stream)
        stream.close()
        del self.open[stream]

    def receive_request(self, stream: Stream, request: batch_pb2.BatchRequest, now: float) -> None:
        wanted = len(self._calls.wanted_tables)
        self._effort.renew()
        self._calls.take_request(stream, request, now)
        if self._waits.count:
            self._calls.wake(self._waits.due(now), now)
        self._reporter.due |= len(self._calls.wanted_tables) > wanted

    def take_response(self, stream: Stream, now: float) -> bytes | None:
        grid_map, replies = self._state.record.map, stream.replies
        if not replies and not stream.owed_response and stream.map_version >= grid_map.version:
            return None
        self._calls.traffic.time_answers(now)
        header = batch_pb2.BatchResponse(clock_ms=self._clock.read(now))
        if stream.owed_response:
            stream.owed_response, header.protocol_version = False, PROTOCOL_VERSION
            header.waiting, header.host_id = bool(stream.waiting_bytes or stream.waits), self._state.host_id
        news = b""
        if stream.map_version < grid_map.version:
            stream.map_version = grid_map.version
            if self._map_frame[0] != grid_map.version:
                self._map_frame = (
                    grid_map.version,
                    batch_pb2.BatchResponse(map=grid_map.proto).SerializeToString(),
                )
            news = self._map_frame[1]
        count = size = 0
        while count < len(replies) and size < REPLY_BYTES:
            size += len(replies[count])
            count += 1
        stream.replies = replies[count:]
        stream.count_replies(-size)
        return b"".join([header.SerializeToString(), news, *replies[:count]])
