import math

from partita_server.host import ledger as module
from partita_server.host.ledger import Ledger
from partita_server.v1.peer_pb2 import CopyEnd, Retries


def add(ledger, numbers, client=b"a", floor=0, stamp_ms=100, partitions=None):
    results, partitions = [10 * number for number in numbers], partitions or [0] * len(numbers)
    ledger.add(
        Retries(
            client_id=client,
            floor=floor,
            stamp_ms=stamp_ms,
            space_id=1,
            numbers=numbers,
            results=results,
            partitions=partitions,
        )
    )


def test_a_late_low_number_is_found_behind_higher_ones():
    ledger = Ledger()
    for numbers in ([5, 9], [1, 2], [10]):
        add(ledger, numbers)
    assert ledger.recall(b"a", [9])[9] == 90
    assert ledger.recall(b"a", [1])[1] == 10
    assert ledger.recall(b"a", [11]) == ledger.recall(b"b", [1]) == {}


def test_what_the_floor_has_passed_is_dropped_and_never_run():
    ledger = Ledger()
    add(ledger, [1, 2])
    add(ledger, [3], floor=3)
    assert ledger.recall(b"a", [1]) == {}
    assert ledger.lowest_safe(b"a", 100) == 3


def test_a_forgotten_client_leaves_a_horizon():
    ledger = Ledger()
    add(ledger, [1], stamp_ms=100)
    ledger.forget_quiet(before_ms=101)
    assert (ledger.size, ledger.lowest_safe(b"a", 100), ledger.lowest_safe(b"a", 101)) == (0, math.inf, 0)


def test_records_and_marks_move_with_their_partition():
    source, target, end = Ledger(), Ledger(), CopyEnd()
    add(source, [1], client=b"gone", stamp_ms=50)
    source.forget_quiet(60)
    add(source, [4, 5], floor=4, partitions=[7, 8])
    source.export({1: {7}}, end)
    target.absorb({1: {7}}, end)
    source.purge({1: {7}})
    assert (source.recall(b"a", [4, 5]), target.recall(b"a", [4, 5])) == ({5: 50}, {4: 40})
    assert (target.lowest_safe(b"a", 100), target.lowest_safe(b"gone", 50)) == (4, math.inf)


def test_a_flood_costs_the_flooder_its_records_and_nobody_else(monkeypatch):
    monkeypatch.setattr(module, "MAX_BYTES", 100_000)
    ledger = Ledger()
    add(ledger, [1], client=b"quiet", stamp_ms=1)
    for number in range(1, 5000):
        add(ledger, [number])
        assert ledger.size <= 100_000
    assert ledger.recall(b"quiet", [1]) == {1: 10}
    assert ledger.recall(b"a", [1]) == {}
    assert ledger.lowest_safe(b"a", 100) > 1
