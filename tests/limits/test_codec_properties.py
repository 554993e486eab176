"""The bulk paths of keys and values agree with the plain ones, and a damaged record is never taken."""

import zlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from partita import RefusedError
from partita.keys import check_encoded_keys, encode_key, encode_keys, partition_of, partitions_of
from partita.values import check_encoded_values, codec_for, encode_value
from partita_server.config import parse_config
from partita_server.coordinator.core import first_record
from partita_server.record import Record, RecordError
from tests.files.strategies import damaged, is_one_line, json_values, jumbles, keys, seeded

RECORD = first_record(
    "grid", parse_config({"spaces": {"default": {"partitions": 3}}, "tables": {"t": {"ttl": 5}}})
)
STORED = RECORD.encode()
HEADER = STORED[:8]

texts = jumbles("\0", "s", "\0s", "é", "\ud800", "x" * 2047, "x" * 4095, most=3)
encoded = jumbles(b"s", b"i", b"b", b"a", b"j", b"\0\2", b"\xc3", b"\xa9", b"12345678", b"k" * 4095, most=4)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except RefusedError as error:
        assert is_one_line(error)
        return type(error), str(error)


@seeded
@given(st.lists(texts, max_size=4) | st.lists(texts | keys | json_values, max_size=4))
@example([])
@example(["x" * 4096, ""])
@example(["x" * 4097])
def test_keys_in_bulk_are_encoded_or_refused_as_one_by_one(batch):
    assert outcome(encode_keys, batch) == outcome(lambda: [encode_key(key) for key in batch])


@seeded
@given(st.lists(keys, max_size=4), st.integers(1, 8192))
def test_keys_in_bulk_fall_into_the_same_partitions(batch, count):
    assert partitions_of(encode_keys(batch), count) == [partition_of(encode_key(key), count) for key in batch]


@seeded
@given(st.lists(encoded, max_size=3))
@example([b"s\xc3", b"s\xa9"])
def test_a_column_is_accepted_only_if_each_item_would_be(column):
    # The neighbours are valid, and keep each item off the fast paths.
    for check, neighbour in ((check_encoded_keys, b"b"), (check_encoded_values, b"j1")):
        refusals = list(filter(None, (outcome(check, [item, neighbour]) for item in column)))
        assert outcome(check, column) == (refusals[0] if refusals else None)


@seeded
@given(
    st.lists(st.binary(max_size=4), max_size=3) | st.lists(json_values | st.binary(max_size=4), max_size=3)
)
def test_values_in_bulk_are_encoded_and_decoded_as_one_by_one(values):
    codec = codec_for(None)
    assert codec.encode_all(values) == [encode_value(value) for value in values]
    assert codec.decode_found(range(3), codec.encode_all(values)) == dict(enumerate(values))


def test_a_record_that_is_cut_short_or_has_a_flipped_bit_is_never_taken_for_another():
    for size in range(len(STORED)):
        with pytest.raises(RecordError):
            Record.decode(STORED[:size])
    for bit in range(8 * len(STORED)):
        try:
            assert Record.decode((int.from_bytes(STORED) ^ 1 << bit).to_bytes(len(STORED))) == RECORD
        except RecordError as error:
            assert is_one_line(error)


@seeded
@given(damaged(RECORD.proto.SerializeToString(), [b"", b"0", b"-", b"null", b'"', b"\xff", b"e999"]))
def test_a_record_with_a_good_checksum_round_trips_or_is_refused(content):
    try:
        record = Record.decode(HEADER + zlib.compress(content))
    except RecordError as error:
        assert is_one_line(error)
    else:
        assert Record.decode(record.encode()) == record
