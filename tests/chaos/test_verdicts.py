"""Planted histories and memory samples: the judges must refuse the bad ones, and accept the good."""

import pytest

from tests.chaos import memory, porcupine, verdict
from tests.chaos.history import ABSENT, OK, REFUSED, UNKNOWN, Call, line


def call(start, end, operation, value=0, result=1, outcome=OK, key="k", **more):
    return Call(
        f"c{start}", "t", key, operation, value, start=start, end=end, outcome=outcome, result=result, **more
    )


def get(start, end, result, **more):
    return call(start, end, "get", result=result, **more)


GOOD = [
    get(0, 1, ABSENT),
    call(2, 3, "put_if_absent", 10),
    call(4, 5, "put_if_absent", 11, result=0),
    call(6, 12, "put", 20),
    get(7, 8, 10),  # During the put, before it and after it.
    get(9, 10, 20),
    call(13, 14, "replace", 30, expected=10, result=0),
    call(15, 16, "replace", 30, expected=20),
    call(17, 18, "increment", 5, result=35),
    call(19, 20, "put", 99, outcome=REFUSED),
    call(21, 22, "put", 98, outcome=UNKNOWN),  # Never applied.
    call(23, 24, "increment", 1, outcome=UNKNOWN),  # Applied long after its caller gave up.
    get(25, 26, 35),
    get(27, 28, 36),
    get(29, 30, ABSENT, key="other"),
    call(31, 32, "delete"),
    call(33, 34, "delete", result=0),
    call(35, 36, "increment", 7, result=7),
]
BAD = {
    "a stale read": [call(0, 1, "put", 10), call(2, 3, "put", 20), get(4, 5, 10), get(6, 7, 20)],
    "a lost acknowledged write": [call(0, 1, "put", 10), get(2, 3, 10), get(4, 5, ABSENT)],
    "an increment applied twice": [call(0, 1, "increment", 5, result=5), get(2, 3, 10)],
    "an unknown increment applied twice": [call(0, 1, "increment", 5, outcome=UNKNOWN), get(2, 3, 10)],
    "an unknown write seen and then undone": [
        call(0, 1, "put", 10, outcome=UNKNOWN),
        get(2, 3, 10),
        get(4, 5, ABSENT),
    ],
    "a refusal that was applied": [call(0, 1, "put", 10, outcome=REFUSED), get(2, 3, 10)],
    "two winners of put_if_absent": [call(0, 3, "put_if_absent", 10), call(1, 2, "put_if_absent", 20)],
    "two winners of replace": [
        call(0, 1, "put", 10),
        call(2, 5, "replace", 20, expected=10),
        call(3, 4, "replace", 30, expected=10),
    ],
    "a deleted entry that returns": [call(0, 1, "put", 10), call(2, 3, "delete"), get(4, 5, 10)],
}


@pytest.fixture
def check(with_checker, tmp_path):
    def run(calls, **options):
        # In two files, as from two clients.
        paths = [tmp_path / "even.jsonl", tmp_path / "odd.jsonl"]
        for first, path in enumerate(paths):
            path.write_bytes(b"".join(map(line, calls[first::2])))
        return porcupine.check(paths, tmp_path, **options)

    return run


def test_porcupine_accepts_a_good_history(check):
    assert check(GOOD) == porcupine.Verdict(keys=2, calls=len(GOOD) - 1, illegal=[], undecided=[])


@pytest.mark.parametrize("fault", BAD)
def test_porcupine_refuses_a_bad_history_and_draws_it(check, tmp_path, fault):
    assert check([*BAD[fault], get(0, 1, ABSENT, key="fine")]).problems() == [
        "1 keys are not linearizable: t.k"
    ]
    assert [path.name for path in tmp_path.glob("*.html")] == ["t.k.html"]


def test_a_history_that_is_too_hard_to_check_does_not_pass(check):
    # No subset of these adds up to an odd number, and there are 2**40 to try.
    calls = [call(0, 1, "increment", 2 << power, outcome=UNKNOWN) for power in range(40)]
    assert check([*calls, get(2, 3, 1)], timeout=0.2).problems() == [
        "1 keys could not be checked in time: t.k"
    ]


def test_a_history_that_is_not_understood_does_not_pass(check):
    with pytest.raises(AssertionError, match=r"even\.jsonl:1: not a call"):
        check([call(0, 1, "put", 10, outcome="")])


def test_too_few_successes_do_not_pass():
    puts, losses = [call(0, 1, "put", 10)] * 20, [call(0, 1, "replace", 10, result=0)] * 20
    refusals = [call(0, 1, "put", 10, outcome=REFUSED)] * 21
    assert verdict.too_few_successes("c", puts, ["put"]) == []
    assert verdict.too_few_successes("c", [], ["put"]) == ["c: only 0 calls of put succeeded"]
    assert verdict.too_few_successes("c", losses, ["replace"]) == ["c: only 0 calls of replace succeeded"]
    assert verdict.too_few_successes("c", puts + refusals, ["put"]) == [
        "c: only 20 of 41 calls were answered"
    ]


def test_a_call_that_outlasts_its_deadline_does_not_pass():
    assert not verdict.missed_deadlines("c", [call(0, 10**9, "put", timeout=1)])
    assert verdict.missed_deadlines("c", [call(0, 4 * 10**9, "put", timeout=1)])


def memory_problems(mib, pid=lambda seconds: 1):
    """Of a 15-minute run in which the host's memory and process follow these functions of time."""
    flat = [memory.Sample(seconds, 1, 50) for seconds in range(900)]
    host = [memory.Sample(seconds, pid(seconds), mib(seconds)) for seconds in range(900)]
    return memory.problems({"host-0": host, "coordinator-0": flat, "client-stub": flat})


def test_a_slow_leak_is_not_flat():
    (problem,) = memory_problems(lambda seconds: 60 + 0.5 * seconds / 60)
    assert problem.startswith("host-0 grew by 3.3 MiB")


def test_a_warm_up_and_spikes_are_flat():
    assert memory_problems(lambda seconds: 60 + min(seconds, 250) / 10 + 40 * (seconds % 60 > 50)) == []


def test_a_leak_can_not_hide_behind_restarts():
    (problem,) = memory_problems(lambda seconds: 60 + seconds % 100, pid=lambda seconds: seconds // 100)
    assert problem.startswith("no host lived through the run")
