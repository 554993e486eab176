"""Hot keys and partitions as a host estimates them, and the pace of its moves. No process and no clock."""

import random

import pytest

from partita.core import jobs
from partita.keys import Key, encode_key, partitions_of
from partita.v1 import batch_pb2
from partita_server.buffers import Buffers
from partita_server.host import heat
from partita_server.host.pace import Pace
from partita_server.host.stream import Bundle, Stream
from partita_server.host.traffic import Traffic
from partita_server.host.work import Answer, Work

PARTITIONS = 31


class Host:
    def __init__(self):
        self.traffic, self.now = Traffic(), 0
        self.traffic.report(self.now)

    def answer(self, keys, operation=jobs.GET):
        call = batch_pb2.Call(operation=operation, table="t", space_id=1, keys=keys)
        work = Work(Bundle(Stream(b"", 0, Buffers())), call, 0, self.now)
        work.partitions = partitions_of(keys, PARTITIONS)
        self.traffic.count(Answer(work))

    def second(self, keys=(), batch=500):
        for start in range(0, len(keys), batch):
            self.answer(keys[start : start + batch])
        self.now += 1
        self.traffic.time_answers(self.now)
        return self.traffic.report(self.now)


def numbered(numbers):
    return list(map(encode_key, numbers))


@pytest.mark.parametrize("batch", [1, 500])
def test_a_hot_key_among_cold_ones_is_found_with_its_rate(batch):
    host, draw = Host(), random.Random(1)
    hot = encode_key(Key("o-1", affinity=42))
    for second in range(8):
        keys = numbered(range(second * 1600, (second + 1) * 1600)) + [hot] * 400
        draw.shuffle(keys)
        report = host.second(keys, batch)
    assert report.operations_per_second == 2000
    assert [(key.table, key.key) for key in report.keys] == [("t", '"o-1" with affinity 42')]
    assert report.keys[0].rate == pytest.approx(400, rel=0.2)
    assert max(zip(report.rates, report.partitions))[1] == report.keys[0].id.partition
    assert sum(report.rates) == pytest.approx(2000, rel=0.1)


def test_a_caller_that_goes_round_its_keys_has_them_all_sampled():
    host = Host()
    for _ in range(8):
        report = host.second(numbered(range(8)) * 128)
    assert [key.rate for key in report.keys] == pytest.approx([128] * 8, rel=0.3)


def test_a_key_that_is_no_longer_asked_for_gives_way_and_then_all_is_forgotten():
    host = Host()
    host.second(numbered(["old"]) * 50_000)
    for _ in range(60):
        report = host.second(numbered(["new"]) * 40)
    assert [key.key for key in report.keys] == ['"new"']
    for _ in range(60):
        report = host.second()
    assert report.ByteSize() == 0


def test_samples_stay_few_through_a_burst_and_while_no_coordinator_asks():
    host = Host()
    for start in range(0, 200_000, 4000):
        host.answer(numbered(range(start, start + 4000)))
    assert len(host.traffic._heat._keys) < 8 * heat.SAMPLES_PER_DOUBLING
    assert sum(host.second().rates) == pytest.approx(200_000, rel=0.1)
    assert len(host.traffic._heat._keys) == heat.KEYS_KEPT


def test_long_keys_are_shortened_and_what_is_no_key_is_left_out():
    keys = [encode_key("a" * 4000 + "z"), encode_key(b"\0"), b"s\xff", b"a\0", b"i1", b"b" + b"x" * 5000]
    assert {key.key for key in Host().second(keys * 200).keys} == {
        '"' + "a" * 79 + "…" + "a" * 77 + 'z"',
        r"b'\x00'",
    }


def test_a_scans_cursor_is_not_taken_for_a_key():
    host = Host()
    host.answer(numbered(["cursor"]) * 200, jobs.SCAN)
    report = host.second()
    assert report.rates and not report.keys


def test_the_pace_leaves_out_the_time_before_the_copying_began():
    pace = Pace()
    assert [pace.measure(0, now) for now in range(5)] == [0] * 5
    assert [pace.measure(100 * n, 4 + n) for n in (1, 2, 3)] == [100] * 3
    assert pace.measure(300, 10) == 50
    assert [pace.measure(300, now) for now in range(11, 40)][-1] == 0
