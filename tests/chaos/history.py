"""The record of calls: a file of JSON lines for each client, which the harness follows as it grows.

Times are nanoseconds on the monotonic clock, which all network namespaces share.
"""

import msgspec

OK, REFUSED, UNKNOWN = OUTCOMES = "ok", "refused", "unknown"
ABSENT = 0


class Call(msgspec.Struct, omit_defaults=True, gc=False):
    """checker/model.go says what the fields mean."""

    caller: str
    table: str
    key: str
    operation: str
    value: int = 0
    expected: int = 0
    start: int = 0
    end: int = 0
    outcome: str = ""
    result: int = 0
    timeout: float = 0
    error: str = ""


_decoder = msgspec.json.Decoder(Call)


def line(call):
    return msgspec.json.encode(call) + b"\n"


class History:
    def __init__(self, path):
        self.path = path
        self._calls = []
        self._offset = 0

    def calls(self):
        """All that have ended, in about the order in which they did."""
        with self.path.open("rb") as file:
            file.seek(self._offset)
            whole_lines = b"".join(file.read().rpartition(b"\n")[:2])
        self._offset += len(whole_lines)
        self._calls += _decoder.decode_lines(whole_lines)
        return self._calls

    def since(self, time_ns):
        """The answered calls that started after that time, the first to end first."""
        found = []
        for call in reversed(self.calls()):
            if call.end < time_ns:
                break
            if call.start >= time_ns and call.outcome == OK:
                found.append(call)
        return found[::-1]
