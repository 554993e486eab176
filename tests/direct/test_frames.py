from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from partita import AccessDeniedError, InvalidRequestError, LimitExceededError, direct
from partita.direct import FAILURE, HEARTBEAT, MESSAGE, OPENING, Frames
from tests.direct.raw import frame


@given(st.lists(st.none() | st.binary(max_size=40)), st.lists(st.integers(0, 400)), st.booleans())
def test_messages_come_out_whole_however_they_are_cut(payloads, cuts, is_eager):
    data = b"".join(frame(HEARTBEAT) if one is None else frame(MESSAGE, one) for one in payloads)
    frames, taken, cuts = Frames(), [], sorted({0, len(data), *(cut for cut in cuts if cut < len(data))})
    for start, end in pairwise(cuts):
        if frames.is_one_message(piece := data[start:end]):
            taken.append(piece[5:])
        elif frames.feed(piece) and is_eager:
            taken += iter(lambda: frames.take(MESSAGE), None)
    taken += iter(lambda: frames.take(MESSAGE), None)
    assert (taken, frames.held_bytes) == ([one for one in payloads if one is not None], 0)


def test_the_inside_of_a_message_is_never_taken_for_one():
    frames, inner = Frames(), frame(MESSAGE, b"inner")
    frames.feed(frame(MESSAGE, inner)[:5])
    assert not frames.is_one_message(inner)


def test_a_message_that_is_too_large_is_refused_by_its_header():
    frames = Frames(10)
    assert not frames.is_one_message(frame(MESSAGE, bytes(11)))
    frames.feed(frame(MESSAGE, bytes(10)) + frame(MESSAGE, bytes(11))[:5])
    assert frames.take(MESSAGE) == bytes(10)
    with pytest.raises(LimitExceededError, match="10 bytes"):
        frames.take(MESSAGE)


@pytest.mark.parametrize(
    ("data", "expected", "error", "cause"),
    [
        (direct.failure(AccessDeniedError("not you")), MESSAGE, AccessDeniedError, "not you"),
        (frame(FAILURE, b"\xff"), MESSAGE, InvalidRequestError, "not a frame"),
        (frame(9), MESSAGE, InvalidRequestError, "not a frame"),
        (frame(OPENING), MESSAGE, InvalidRequestError, "not a frame"),
        (frame(HEARTBEAT), OPENING, InvalidRequestError, "not a frame"),
    ],
)
def test_a_failure_or_a_frame_out_of_place_raises(data, expected, error, cause):
    frames = Frames()
    frames.feed(data)
    with pytest.raises(error, match=cause):
        frames.take(expected)
