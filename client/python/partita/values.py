"""Values and their encoding: `b` and the bytes, or `j` and JSON.

JSON encoders alter what JSON can't hold (NaN becomes null, a tuple a list), so a value is checked first.
"""

import math
import re
from array import array
from collections.abc import Callable, Collection, Iterable
from itertools import accumulate
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from partita.errors import InvalidRequestError, LimitExceededError
from partita.keys import KeyLike
from partita.limits import MAX_NESTING, MAX_VALUE_BYTES

V = TypeVar("V")

_BYTES, _JSON = b"bj"
_PLAIN = frozenset({str, int, bool, type(None)})
_INSTEAD: dict[type, str] = {
    tuple: "use a list",
    set: "use a list",
    frozenset: "use a list",
    bytes: "encode it as text",
}
_encode_json = msgspec.json.Encoder().encode
_decode_json = msgspec.json.Decoder().decode
_skip_json = msgspec.json.Decoder(msgspec.Raw).decode
_SHAPES = bytes.maketrans(b"123456789E", b"000000000e")
_HUGE_NUMBER = re.compile(rb"(?<![0-9.])(?:[0-9.]++[eE]\+?[0-9]{3,}|[0-9]{200}[0-9.eE+-]*)")
_STEPS = bytes.maketrans(b"[{]}", b"\1\1\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


class Entry(NamedTuple, Generic[V]):
    """A stored entry. `ttl` is the seconds that it has left, or None if it does not expire."""

    key: KeyLike
    value: V
    version: int
    ttl: float | None


def _too_deep() -> LimitExceededError:
    return LimitExceededError(f"a value may be nested {MAX_NESTING} deep at most")


def _too_large(size: str) -> LimitExceededError:
    return LimitExceededError(f"a value may take {MAX_VALUE_BYTES:,} bytes; this one takes {size}")


def _check_json(value: object, depth: int, typed: bool) -> int:
    """Returns the least that its JSON will take: a small object that repeats itself can have a huge encoding.
    With `typed`, whatever the table's type will restore is let through."""
    children: Collection[object]
    size = 2
    if isinstance(value, dict):
        for name in value:
            if type(name) is str:
                size += len(name)
            elif not typed:
                raise InvalidRequestError(f"JSON can't hold the dict key {name!r:.40}; use a str")
        children = value.values()
    elif isinstance(value, list) or (typed and isinstance(value, tuple | set | frozenset)):
        children = value
    elif type(value) is float:
        if not math.isfinite(value):
            raise InvalidRequestError(f"JSON can't hold {value}; use None or a string")
        return 1
    elif typed or type(value) in _PLAIN:
        return 1
    else:
        instead = _INSTEAD.get(type(value), "convert it, or open the table with type=...")
        raise InvalidRequestError(f"JSON can't hold a value of type {type(value).__name__}; {instead}")
    if depth == MAX_NESTING:
        raise _too_deep()
    size += len(children)
    for child in children:
        if type(child) is str:
            size += len(child)
        elif type(child) not in _PLAIN:
            size += _check_json(child, depth + 1, typed) - 1
        if size > MAX_VALUE_BYTES + 1:
            raise _too_large("more")
    return size


def _outside_strings(text: bytes) -> bytes:
    text, outside, quotes = text.replace(b"\\\\", b"").replace(b'\\"', b""), [], 0
    for start in range(0, len(text), 2**16):  # In slices, as there may be millions of strings.
        pieces = text[start : start + 2**16].split(b'"')
        outside.append(b"".join(pieces[quotes % 2 :: 2]))
        quotes += len(pieces) - 1
    return b"".join(outside)


def _check_json_text(text: bytes) -> None:
    """Builds no objects: 8 MiB of tiny lists would take 400 MiB and over a second."""
    try:
        _skip_json(text)
        if not text.isascii():
            text.decode()
        may_be_deep = len(text) > 2 * MAX_NESTING and text.count(b"[") + text.count(b"{") > MAX_NESTING
        shapes = text.translate(_SHAPES)
        may_overflow = b"0e000" in shapes or b"0e+000" in shapes or b"0" * 200 in shapes
        if may_be_deep or may_overflow:
            bare = _outside_strings(text)
            for number in _HUGE_NUMBER.finditer(bare) if may_overflow else ():
                _decode_json(number[0])
            # The innermost level is most of the brackets, and goes in one pass.
            steps = bare.translate(_STEPS, _NOT_BRACKETS).replace(b"\1\xff", b"")
            if max(accumulate(array("b", steps)), default=0) >= MAX_NESTING:
                raise _too_deep()
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise InvalidRequestError(f"the value is not valid JSON: {error}") from None


def _check_size(encoded: bytes) -> bytes:
    if len(encoded) - 1 > MAX_VALUE_BYTES:
        raise _too_large(f"{len(encoded) - 1:,}")
    return encoded


def encode_value(value: object) -> bytes:
    if type(value) is bytes and len(value) <= MAX_VALUE_BYTES:
        return b"b" + value
    if isinstance(value, bytes | bytearray | memoryview):
        return _check_size(b"b" + bytes(value))
    _check_json(value, 0, typed=False)
    try:
        return _check_size(b"j" + _encode_json(value))
    except ValueError as error:
        raise InvalidRequestError(f"JSON can't hold this value: {error}") from None


def decode_value(value: bytes) -> Any:
    return value[1:] if value[0] == _BYTES else _decode_json(value[1:])


def check_encoded_values(values: Collection[bytes]) -> None:
    """Refuses bytes that some client could not decode."""
    sizes = set(map(len, values))
    if (
        sizes
        and min(sizes) > 0
        and max(sizes) <= MAX_VALUE_BYTES
        and set(map(itemgetter(0), values)) == {_BYTES}
    ):
        return
    for value in values:
        if len(value) > MAX_VALUE_BYTES:
            _check_size(value)
        if value and value[0] == _BYTES:
            continue
        if not value or value[0] != _JSON:
            raise InvalidRequestError(f"{value[:40]!r} is not an encoded value")
        _check_json_text(value[1:])


class Codec(NamedTuple):
    encode: Callable[[Any], bytes]
    decode: Callable[[bytes], Any]

    def encode_all(self, values: Collection[Any]) -> list[bytes]:
        plain_bytes = self.encode is encode_value and set(map(type, values)) == {bytes}
        if plain_bytes and max(map(len, values)) <= MAX_VALUE_BYTES:
            return [b"b" + value for value in values]
        return list(map(self.encode, values))

    def decode_found(self, keys: Iterable[Any], values: Iterable[bytes | None]) -> dict[Any, Any]:
        """Leaves out the keys whose value is missing."""
        decode = self.decode
        if decode is decode_value:
            return {k: v[1:] if v[0] == _BYTES else _decode_json(v[1:]) for k, v in zip(keys, values) if v}
        return {key: decode(value) for key, value in zip(keys, values) if value}


def codec_for(model: Any) -> Codec:
    """The codec of a table whose values are instances of `model`; None for plain values."""
    if model is None or model is bytes:
        return Codec(encode_value, decode_value)
    name = getattr(model, "__name__", str(model))
    is_pydantic = hasattr(model, "model_validate_json")
    try:
        parse = model.model_validate_json if is_pydantic else msgspec.json.Decoder(model).decode
    except TypeError as error:
        raise InvalidRequestError(f"{name} can't be a table's type: {error}") from None

    def encode(value: Any) -> bytes:
        if isinstance(model, type) and not isinstance(value, model):
            raise InvalidRequestError(f"this table holds {name}, not {type(value).__name__}")
        try:
            _check_json(value.model_dump() if is_pydantic else msgspec.to_builtins(value), 0, typed=True)
            if is_pydantic:
                text = value.model_dump_json(by_alias=True, round_trip=True).encode()
            else:
                text = _encode_json(value)
            # Dataclasses do not check their fields, and what can't be read back must not be stored.
            parse(text)
        except RecursionError:
            raise _too_deep() from None
        except (TypeError, ValueError) as error:
            raise InvalidRequestError(f"this {name} can't be stored as JSON: {error}") from None
        return _check_size(b"j" + text)

    def decode(value: bytes) -> Any:
        if value[0] == _BYTES:
            raise InvalidRequestError(f"the stored value is bytes, not {name}")
        try:
            return parse(value[1:])
        except ValueError as error:
            raise InvalidRequestError(f"the stored value is not a {name}: {error}") from None

    return Codec(encode, decode)
