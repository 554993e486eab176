"""Turns what people write for one setting ("512MiB", "2s") into its value.

Every setting may arrive as text, because the file reader leaves YAML's guessing of types out.
"""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Literal

import msgspec

from partita.errors import PartitaError
from partita.limits import MAX_NAME_CHARACTERS
from partita.values import decode_value, encode_value

MAX_MODULES, MAX_LOADER_BYTES = 32, 4096

MAX_SHOWN_CHARACTERS = 60


class ConfigError(ValueError):
    """A configuration that can't be used. The message is one line."""


def show(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    text = repr(value)
    return text if len(text) <= MAX_SHOWN_CHARACTERS else text[:MAX_SHOWN_CHARACTERS] + "..."


# The exponent is for Helm, which writes large integers as 1.34217728e+08.
_QUANTITY = re.compile(r"([+-]?(?:[0-9]{1,30}(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?)\s*([a-z]*)")
_BYTES_PER_UNIT = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("", 1000), ("b", 1000), ("i", 1024), ("ib", 1024))
}
_SECONDS_PER_UNIT: dict[str, int | Decimal] = {
    "": 1,
    "ms": Decimal("0.001"),
    "s": 1,
    "m": 60,
    "min": 60,
    "h": 3600,
    "d": 86400,
}


def parse_size(text: str | float) -> int:
    """Bytes in `4096`, `512MiB`, `2Gi` (powers of 1,024) or `100 MB` (powers of 1,000)."""
    size = _quantity(text, _BYTES_PER_UNIT)
    if size is None or size < 0:
        raise ConfigError(f"{show(text)} is not a size; write bytes, or a size like 512MiB or 1.5GB")
    return int(size)


def parse_duration(text: str | float) -> float:
    """Seconds in `1.5`, `500ms`, `2s`, `5m`, `1h` or `7d`."""
    seconds = _quantity(text, _SECONDS_PER_UNIT)
    if seconds is None or seconds < 0:
        raise ConfigError(
            f"{show(text)} is not a duration; write seconds, or a time like 500ms, 1.5s, 5m or 1h"
        )
    return float(seconds)


def _quantity(value: object, units: Mapping[str, int | Decimal]) -> Decimal | None:
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip().lower())
        return Decimal(match[1]) * units[match[2]] if match and match[2] in units else None
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = Decimal(value)
        return number if number.is_finite() else None
    return None


def parse_count(value: object) -> int:
    number = _quantity(value, {"": 1})
    if number is None or number != number.to_integral_value():
        raise ConfigError(f"{show(value)} is not a whole number")
    return int(number)


def parse_switch(value: object) -> bool:
    if (word := str(value).lower()) not in ("true", "false", "yes", "no", "on", "off"):
        raise ConfigError(f"{show(value)} is neither true nor false")
    return word in ("true", "yes", "on")


def parse_rate(value: str | float) -> int:
    return parse_size(value.removesuffix("/s") if isinstance(value, str) else value)


def parse_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ConfigError(f"{show(value)} is not a name; put it in quotes")
    return str(value)


def parse_affinity(value: object) -> str:
    """Case matters only in a function's name, which has a dot."""
    name = parse_name(value)
    return name if "." in name else name.lower()


def parse_eviction(value: object) -> Literal["lru"] | None:
    word = value.lower() if isinstance(value, str) else value
    if word not in ("lru", "none"):
        raise ConfigError(f"{show(value)} is not an eviction policy; write lru or none")
    return "lru" if word == "lru" else None


def parse_names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise ConfigError(f"{show(value)} is not a list; write names like [status, total]")
    return tuple(map(parse_name, value))


def parse_dotted(value: object) -> str:
    if (
        not isinstance(value, str)
        or len(value) > MAX_NAME_CHARACTERS
        or not all(map(str.isidentifier, value.split(".")))
    ):
        raise ConfigError(f"{show(value)} is not a Python name such as shop.billing")
    if value.endswith(".py"):
        raise ConfigError(f"{show(value)} is a file; leave out .py")
    return value


def parse_modules(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > MAX_MODULES:
        raise ConfigError(f"{show(value)} is not a list of up to {MAX_MODULES} modules, like [shop.billing]")
    return tuple(dict.fromkeys(map(parse_dotted, value)))


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_text(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_text, value))
    return value if isinstance(value, str | None) else msgspec.json.encode(value).decode()


def parse_arguments(value: object) -> dict[str, Any]:
    """Numbers and booleans become text, as in a YAML file, so a loader gets the same by every road."""
    if not isinstance(value, Mapping):
        raise ConfigError(f"expected 'name: value' pairs, not {show(value)}")
    try:
        encoded = encode_value(_as_text(decode_value(encode_value(dict(value)))))
    except PartitaError as error:
        raise ConfigError(str(error)) from None
    if len(encoded) > MAX_LOADER_BYTES:
        raise ConfigError(f"may take {MAX_LOADER_BYTES:,} bytes")
    return dict(decode_value(encoded))


def word_parser(words: tuple[str, ...]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (word := str(value).lower().replace("-", "_")) not in words:
            raise ConfigError(f"{show(value)} is not one of {', '.join(words)}")
        return word

    return parse
