import dataclasses
import datetime
import enum

import msgspec
import pydantic
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partita import InvalidRequestError, LimitExceededError, RefusedError
from partita.limits import ttl_to_ms
from partita.transport import parse_addresses
from partita.values import check_encoded_values, codec_for, decode_value, encode_value

seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)
scalars = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
)
json_values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=10
)


def nested(depth):
    value = 0
    for _ in range(depth):
        value = [value]
    return value


@seeded
@given(json_values | st.binary())
def test_a_value_comes_back_as_it_went_in(value):
    encoded = encode_value(value)
    check_encoded_values([encoded])
    assert repr(decode_value(encoded)) == repr(value)


@seeded
@given(st.text('[]{}":,\\u01d8e-. tn\x00é', max_size=12).map(str.encode) | st.binary(max_size=8))
def test_a_host_accepts_only_json_that_clients_can_decode_and_store_again(text):
    try:
        check_encoded_values([b"j" + text])
    except RefusedError:
        return
    value = decode_value(b"j" + text)
    assert decode_value(encode_value(value)) == value


class Colour(enum.IntEnum):
    RED = 1


@pytest.mark.parametrize(
    "value",
    [
        float("nan"),
        [float("inf")],
        {1},
        (1, 2),
        {1: 2},
        {"a": b"x"},
        "\ud800",
        Colour.RED,
        datetime.date.min,
        10**5000,
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_json_would_alter_is_refused(value):
    with pytest.raises(InvalidRequestError, match="JSON can't hold"):
        encode_value(value)


def test_nesting_stops_at_128():
    check_encoded_values([encode_value(nested(128)), encode_value(["[" * 500])])
    loop = []
    loop.append(loop)
    for value in (nested(129), nested(100_000), loop):
        with pytest.raises(LimitExceededError, match="nested"):
            encode_value(value)
    for depth in (129, 1_000_000):
        with pytest.raises(LimitExceededError, match="nested"):
            check_encoded_values([b"j" + b"[" * depth + b"]" * depth])


@dataclasses.dataclass
class Plain:
    total: float
    tags: set[str]
    day: datetime.date


class Struct(msgspec.Struct):
    total: float
    tags: set[str]
    day: datetime.date


class Model(pydantic.BaseModel):
    total: float
    tags: set[str]
    day: datetime.date


@pytest.mark.parametrize("model", [Plain, Struct, Model])
def test_typed_values_are_stored_as_json(model):
    codec, day = codec_for(model), datetime.date(2020, 2, 29)
    encoded = codec.encode(model(total=1.5, tags={"a"}, day=day))
    assert decode_value(encoded) == {"total": 1.5, "tags": ["a"], "day": "2020-02-29"}
    assert codec.decode(encoded) == model(total=1.5, tags={"a"}, day=day)
    with pytest.raises(InvalidRequestError, match="nan"):
        codec.encode(model(total=float("nan"), tags=set(), day=day))
    with pytest.raises(InvalidRequestError, match=f"holds {model.__name__}, not dict"):
        codec.encode({"total": 1})
    with pytest.raises(InvalidRequestError, match=f"not a {model.__name__}"):
        codec.decode(b'j{"total": "x"}')


def test_a_dataclass_that_could_not_be_read_back_is_not_stored():
    with pytest.raises(InvalidRequestError, match="total"):
        codec_for(Plain).encode(Plain("nine", set(), datetime.date.min))


def test_ttls_round_up_and_must_be_positive():
    assert [ttl_to_ms(ttl) for ttl in (None, 1e-9, 0.0011, 1.1, 60)] == [0, 1, 2, 1100, 60_000]
    for ttl in (0, -1, float("nan"), True, "5", float("inf")):
        with pytest.raises(RefusedError, match="ttl"):
            ttl_to_ms(ttl)


def test_addresses_take_the_default_port():
    assert parse_addresses("a, b:1,[::1]:2") == ["a:7400", "b:1", "[::1]:2"]


@pytest.mark.parametrize("text", ["", "a,", "a:0", "a:70000", "http://a:1", "unix:/tmp/x", "a b", None])
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InvalidRequestError, match="address"):
        parse_addresses(text)


@seeded
@given(st.text("ab1.:,[] -", max_size=14))
def test_parsed_addresses_parse_to_themselves(text):
    try:
        addresses = parse_addresses(text)
    except InvalidRequestError:
        return
    assert parse_addresses(",".join(addresses)) == addresses
