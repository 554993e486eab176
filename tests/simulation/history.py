"""Checks that one key's history is linearizable, by search (Wing and Gong, remembering dead ends).

A write with an unknown outcome may take effect at any time after its call, or never.
"""

import math
from typing import Any, NamedTuple

UNKNOWN = "unknown"


class Call(NamedTuple):
    kind: str
    start: float
    end: float
    # put, put_if_absent: the value. replace: the expected value and the new one. increment: the amount.
    given: Any = None
    result: Any = UNKNOWN


def apply(state, call):
    """The next state and the result. Every value is written once, so a value stands for its version."""
    match call.kind:
        case "get":
            return state, state
        case "put":
            return call.given, None
        case "delete":
            return None, state is not None
        case "reset":
            return None, None
        case "put_if_absent":
            return (call.given, True) if state is None else (state, False)
        case "replace":
            return (call.given[1], True) if state == call.given[0] else (state, False)
        case "increment":
            return (state or 0) + call.given, (state or 0) + call.given
    raise ValueError(call.kind)


def is_linearizable(calls):
    certain = sorted((call for call in calls if call.end < math.inf), key=lambda call: call.start)
    doubtful = [call for call in calls if call.end == math.inf]
    # For each state of the certain calls, the sets of doubtful ones that were used to get there. Using more
    # than an earlier visit did can't help.
    visits, stack = {}, [(0, 0, None)]
    while stack:
        done, used, state = stack.pop()
        if done == (1 << len(certain)) - 1:
            return True
        earlier = visits.setdefault((done, state), [])
        if any(other & used == other for other in earlier):
            continue
        earlier.append(used)
        horizon, candidates = math.inf, []
        for index in range((~done & done + 1).bit_length() - 1, len(certain)):
            if certain[index].start > horizon:
                break
            if not done >> index & 1:
                horizon = min(horizon, certain[index].end)
                candidates.append(index)
        tried = set()
        for index, call in enumerate(doubtful):
            if not used >> index & 1 and call.start <= horizon and (call.kind, call.given) not in tried:
                tried.add((call.kind, call.given))
                if (after := apply(state, call)[0]) != state:
                    stack.append((done, used | 1 << index, after))
        for index in reversed(candidates):
            after, result = apply(state, certain[index])
            if certain[index].start <= horizon and result == certain[index].result:
                stack.append((done | 1 << index, used, after))
    return False
