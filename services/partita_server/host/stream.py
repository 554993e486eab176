"""One client's stream as the logic sees it: what it is owed, and how much that holds."""

from collections.abc import Callable

from partita.limits import MIB
from partita_server.buffers import SMALL_BYTES, Buffers
from partita_server.rights import OWN_PROCESS, Rights

# A stream's calls wait while it has this much to be sent, and it is not read while that much is waiting.
STREAM_REPLY_BYTES, STREAM_WAITING_BYTES = 4 * MIB, 16 * MIB


class Stream:
    def __init__(self, client_id: bytes, map_version: int, buffers: Buffers) -> None:
        self.buffers = buffers
        self.client_id = client_id
        # Asked each time, since they can change under an open stream.
        self.rights: Callable[[], Rights] = lambda: OWN_PROCESS
        self.floor = 0
        # The newest map that the client has, or has been sent.
        self.map_version = map_version
        self.owed_response = True
        self.open = True
        # Each is a serialized response with one reply; protobuf merges what is concatenated.
        self.replies: list[bytes] = []
        self.reply_bytes = 0
        # Of calls that are parked, and answers that are held.
        self.waiting_bytes = 0
        # Operations that wait for a match.
        self.waits = 0

    @property
    def congested(self) -> bool:
        if self.buffers.half_full:
            return self.reply_bytes + self.waiting_bytes > SMALL_BYTES
        return self.reply_bytes > STREAM_REPLY_BYTES or self.waiting_bytes > STREAM_WAITING_BYTES

    @property
    def may_be_sent_much(self) -> bool:
        """As the host's buffers fill, the rest goes to those clients that take what they are sent."""
        return not self.buffers.half_full or not (self.reply_bytes > SMALL_BYTES or self.buffers.full)

    def count_replies(self, change: int) -> None:
        if self.open:
            self.reply_bytes += change
            self.buffers.used += change

    def count_waiting(self, change: int) -> None:
        if self.open:
            self.waiting_bytes += change
            self.buffers.used += change

    def close(self) -> None:
        self.buffers.used -= self.reply_bytes + self.waiting_bytes
        self.open, self.replies = False, []


class Bundle:
    """The replies to one request, kept back to share one response while some of them are only being
    confirmed."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.replies: list[bytes] | None = []
        self.held = 0
