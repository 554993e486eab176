"""The form of `grid.yaml`, and its parser from plain data.

Each section is a frozen struct that checks its own ranges, so one that is built in code or decoded
from the store is as sound as one read from a file. `parse_config` only converts: `_SETTINGS` has a row
for each setting, naming the function that turns what people write ("512MiB", "2s") into its value.
A new setting is a field and a row.

Every setting may arrive as text, because the file reader leaves YAML's guessing of types out.
"""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, Literal, TypeVar

import msgspec

from partita.errors import PartitaError
from partita.limits import MAX_INT64, MAX_NAME_CHARACTERS, MAX_TTL_MS, MIB
from partita.policies import (
    DEFAULTS,
    POLICIES,
    RANGES,
    Broadcast,
    Hash,
    LossPolicy,
    Persistence,
    Placement,
    ReadFrom,
    Rebalance,
    SpaceRouting,
    check_setting,
)
from partita.values import decode_value, encode_value

# With fewer, one late heartbeat looks like a failure.
MIN_HEARTBEATS_PER_TIMEOUT = 3
# How much faster one process's clock may run than another's.
MAX_DRIFT = 0.05
# Servers tick fifty times a second, and can't keep shorter times.
SHORTEST_TIMING, LONGEST_TIMING = 0.05, 7 * 86_400

MAX_MODULES, MAX_LOADER_BYTES = 32, 4096

_MAX_SHOWN_CHARACTERS = 60


class ConfigError(ValueError):
    """A configuration that can't be used. The message is one line."""


class LoaderConfig(msgspec.Struct, frozen=True):
    function: str = ""
    args: dict[str, Any] = {}

    def __post_init__(self) -> None:
        if not self.function:
            raise ConfigError("function: is needed; name a marked function, or dbapi")


class SpaceConfig(msgspec.Struct, frozen=True):
    """None means not stated: a new space takes the default, and an existing one stays as it is."""

    partitions: int | None = None
    backups: int | None = None
    hash: Hash | None = None
    routing: SpaceRouting | None = None
    broadcast: Broadcast | None = None
    loader: LoaderConfig | None = None
    placement: Placement | None = None
    read_from: ReadFrom | None = None
    loss_policy: LossPolicy | None = None
    rebalance: Rebalance | None = None
    min_backups: int | None = None
    async_backups: int | None = None
    auto_repair: bool | None = None
    initial_hosts: int | None = None
    rebalance_delay: float | None = None
    affinity: str | None = None
    persistence: Persistence | None = None

    def __post_init__(self) -> None:
        for name, bounds in RANGES.items():
            _check_range(name, getattr(self, name), *bounds)
        for name in ("rebalance_delay", "affinity"):
            try:
                if (value := getattr(self, name)) is not None:
                    check_setting(name, value)
            except PartitaError as error:
                raise ConfigError(f"{name}: {str(error).removeprefix(f'{name} ')}") from None

    @property
    def stated(self) -> dict[str, Any]:
        """Without the loader, which is no part of the map."""
        settings = msgspec.structs.asdict(self).items()
        return {name: value for name, value in settings if value is not None and name != "loader"}


class TableConfig(msgspec.Struct, frozen=True):
    """`ttl` is in seconds; None means that entries don't expire."""

    space: str = "default"
    ttl: float | None = None
    eviction: Literal["lru"] | None = None
    id_field: str | None = None
    routing_field: str | None = None
    fields: tuple[str, ...] | None = None
    indexes: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        _check_seconds("ttl", self.ttl)
        if self.ttl is not None and self.ttl * 1000 > MAX_TTL_MS:
            raise ConfigError("ttl: may be 100 years at most; leave it out for entries that never expire")


class Limits(msgspec.Struct, frozen=True):
    """What one host may use."""

    memory: int | None = None  # Its memory budget in bytes.
    rebalance_rate: int = 128 * MIB  # Bytes a second that it sends for moves.
    moving_bytes: int = 16 * MIB  # Bytes of partitions moving to or from it at once.
    query_memory: int | None = None  # Bytes that one query may hold.
    watch_history: int | None = None  # Bytes of changes that it keeps for watchers.

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            _check_range(name, getattr(self, name), 1, MAX_INT64)


class Timing(msgspec.Struct, frozen=True):
    """Intervals and timeouts, in seconds."""

    heartbeat: float = 0.25
    lease: float = 1.5
    failure_timeout: float = 3.0
    disconnect_timeout: float = 0.75
    lost_after: float = 4.0
    election_timeout: float = 3.0
    exchange_timeout: float = 1.0
    announce_interval: float = 15.0
    retry_window: float = 120.0
    drain_timeout: float = 300.0
    function_timeout: float | None = None
    load_timeout: float | None = None

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            _check_timing(name, getattr(self, name))
        shortest = MIN_HEARTBEATS_PER_TIMEOUT * self.heartbeat
        for name in ("lease", "failure_timeout", "election_timeout"):
            seconds = getattr(self, name)
            # In binary, 3 * 0.1 is a little more than 0.3.
            if seconds < shortest and not math.isclose(seconds, shortest):
                raise ConfigError(
                    f"{name}: {seconds:g}s is less than {MIN_HEARTBEATS_PER_TIMEOUT} heartbeats "
                    f"({shortest:g}s); raise it or shorten heartbeat"
                )


class PersistenceConfig(msgspec.Struct, frozen=True):
    """Times are in seconds."""

    default: Persistence | None = None  # For a new space that states none.
    flush_interval: float = 1.0
    flush_timeout: float = 30.0
    baseline_after: float | None = None

    def __post_init__(self) -> None:
        for name in self.__struct_fields__[1:]:
            _check_timing(name, getattr(self, name))


class GridConfig(msgspec.Struct, frozen=True):
    """A whole `grid.yaml`. The last five are None where the file has no such section."""

    spaces: dict[str, SpaceConfig] = msgspec.field(default_factory=dict)
    tables: dict[str, TableConfig] = msgspec.field(default_factory=dict)
    limits: Limits | None = None
    timing: Timing | None = None
    functions: tuple[str, ...] | None = None
    persistence: PersistenceConfig | None = None
    direct: bool | None = None


# Settings that the first release did not have.
_LATER = {"hash", "routing", "broadcast", "id_field", "routing_field", "fields", "indexes", "query_memory"}
_LATER |= {"loader", "watch_history", "function_timeout", "load_timeout", "functions", "direct", *DEFAULTS}


def as_data(config: object) -> Any:
    """Plain data, without later settings that are not stated. So a file that uses none of them has the digest
    that it always had, and a coordinator of any release can read it."""
    if isinstance(config, msgspec.Struct):
        stated = msgspec.structs.asdict(config).items()
        return {name: as_data(value) for name, value in stated if value is not None or name not in _LATER}
    return {name: as_data(value) for name, value in config.items()} if isinstance(config, dict) else config


def _check_range(name: str, value: int | None, lowest: int, highest: int) -> None:
    if value is not None and not lowest <= value <= highest:
        raise ConfigError(f"{name}: must be from {lowest} to {highest}, not {_show(value)}")


def _check_seconds(name: str, seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise ConfigError(f"{name}: must be a finite time above zero, not {_show(seconds)}")


def _check_timing(name: str, seconds: float | None) -> None:
    _check_seconds(name, seconds)
    if seconds is not None and not SHORTEST_TIMING <= seconds <= LONGEST_TIMING:
        raise ConfigError(f"{name}: must be from 50ms to 7d, not {seconds:g}s")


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
        raise ConfigError(f"{_show(text)} is not a size; write bytes, or a size like 512MiB or 1.5GB")
    return int(size)


def parse_duration(text: str | float) -> float:
    """Seconds in `1.5`, `500ms`, `2s`, `5m`, `1h` or `7d`."""
    seconds = _quantity(text, _SECONDS_PER_UNIT)
    if seconds is None or seconds < 0:
        raise ConfigError(
            f"{_show(text)} is not a duration; write seconds, or a time like 500ms, 1.5s, 5m or 1h"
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


def _parse_count(value: object) -> int:
    number = _quantity(value, {"": 1})
    if number is None or number != number.to_integral_value():
        raise ConfigError(f"{_show(value)} is not a whole number")
    return int(number)


def _parse_switch(value: object) -> bool:
    if (word := str(value).lower()) not in ("true", "false", "yes", "no", "on", "off"):
        raise ConfigError(f"{_show(value)} is neither true nor false")
    return word in ("true", "yes", "on")


def _parse_rate(value: str | float) -> int:
    return parse_size(value.removesuffix("/s") if isinstance(value, str) else value)


def _parse_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ConfigError(f"{_show(value)} is not a name; put it in quotes")
    return str(value)


def _parse_affinity(value: object) -> str:
    """Case matters only in a function's name, which has a dot."""
    name = _parse_name(value)
    return name if "." in name else name.lower()


def _parse_eviction(value: object) -> Literal["lru"] | None:
    word = value.lower() if isinstance(value, str) else value
    if word not in ("lru", "none"):
        raise ConfigError(f"{_show(value)} is not an eviction policy; write lru or none")
    return "lru" if word == "lru" else None


def _parse_names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise ConfigError(f"{_show(value)} is not a list; write names like [status, total]")
    return tuple(map(_parse_name, value))


def _parse_dotted(value: object) -> str:
    if (
        not isinstance(value, str)
        or len(value) > MAX_NAME_CHARACTERS
        or not all(map(str.isidentifier, value.split(".")))
    ):
        raise ConfigError(f"{_show(value)} is not a Python name such as shop.billing")
    if value.endswith(".py"):
        raise ConfigError(f"{_show(value)} is a file; leave out .py")
    return value


def _parse_modules(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or len(value) > MAX_MODULES:
        raise ConfigError(f"{_show(value)} is not a list of up to {MAX_MODULES} modules, like [shop.billing]")
    return tuple(dict.fromkeys(map(_parse_dotted, value)))


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_text(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_text, value))
    return value if isinstance(value, str | None) else msgspec.json.encode(value).decode()


def _parse_arguments(value: object) -> dict[str, Any]:
    """Numbers and booleans become text, as in a YAML file, so a loader gets the same by every road."""
    if not isinstance(value, Mapping):
        raise ConfigError(f"expected 'name: value' pairs, not {_show(value)}")
    try:
        encoded = encode_value(_as_text(decode_value(encode_value(dict(value)))))
    except PartitaError as error:
        raise ConfigError(str(error)) from None
    if len(encoded) > MAX_LOADER_BYTES:
        raise ConfigError(f"may take {MAX_LOADER_BYTES:,} bytes")
    return dict(decode_value(encoded))


def _parse_loader(value: object) -> LoaderConfig:
    return _section(LoaderConfig, {"function": value} if isinstance(value, str) else value, "loader")


def _word_parser(words: tuple[str, ...]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (word := str(value).lower().replace("-", "_")) not in words:
            raise ConfigError(f"{_show(value)} is not one of {', '.join(words)}")
        return word

    return parse


_SETTINGS: dict[type, dict[str, Callable[[Any], object]]] = {
    SpaceConfig: {
        **dict.fromkeys(RANGES, _parse_count),
        "auto_repair": _parse_switch,
        "rebalance_delay": parse_duration,
        "affinity": _parse_affinity,
        **{policy: _word_parser(words) for policy, words in POLICIES.items()},
        "loader": _parse_loader,
    },
    LoaderConfig: {"function": _parse_dotted, "args": _parse_arguments},
    TableConfig: {
        "space": _parse_name,
        "ttl": parse_duration,
        "eviction": _parse_eviction,
        "id_field": _parse_name,
        "routing_field": _parse_name,
        "fields": _parse_names,
        "indexes": _parse_names,
    },
    Limits: {
        "memory": parse_size,
        "rebalance_rate": _parse_rate,
        "moving_bytes": parse_size,
        "query_memory": parse_size,
        "watch_history": parse_size,
    },
    Timing: dict.fromkeys(Timing.__struct_fields__, parse_duration),
    PersistenceConfig: {
        **dict.fromkeys(PersistenceConfig.__struct_fields__, parse_duration),
        "default": _word_parser(POLICIES["persistence"]),
    },
}
_PLACES: dict[type, str] = {
    SpaceConfig: "spaces.NAME",
    LoaderConfig: "spaces.NAME.loader",
    TableConfig: "tables.NAME",
    Limits: "limits",
    Timing: "timing",
    PersistenceConfig: "persistence",
}

_Section = TypeVar("_Section")


def parse_config(data: object) -> GridConfig:
    """Build a configuration from plain dicts. None, at any level, stands for the defaults."""
    top = _settings(data, "", GridConfig.__struct_fields__)
    return GridConfig(
        spaces=_named_sections(SpaceConfig, top.get("spaces"), "spaces"),
        tables=_named_sections(TableConfig, top.get("tables"), "tables"),
        limits=_section(Limits, top["limits"], "limits") if "limits" in top else None,
        timing=_section(Timing, top["timing"], "timing") if "timing" in top else None,
        functions=_parse_at("functions", _parse_modules, top["functions"]) if "functions" in top else None,
        persistence=_parse_persistence(top["persistence"]) if "persistence" in top else None,
        direct=_parse_at("direct", _parse_switch, top["direct"]) if "direct" in top else None,
    )


def _parse_persistence(data: object) -> PersistenceConfig:
    """A word alone is the default."""
    return _section(PersistenceConfig, {"default": data} if isinstance(data, str) else data, "persistence")


def _named_sections(kind: type[_Section], data: object, path: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    for key, body in _mapping(data, path).items():
        name = _parse_at(path, _parse_name, key)
        if name in sections:
            raise ConfigError(f"{_join(path, name)}: is given twice")
        sections[name] = _section(kind, body, _join(path, name))
    return sections


def _section(kind: type[_Section], data: object, path: str) -> _Section:
    parsers = _SETTINGS[kind]
    values = {
        name: _parse_at(_join(path, name), parsers[name], value)
        for name, value in _settings(data, path, parsers).items()
    }
    try:
        return kind(**values)
    except ConfigError as error:
        raise ConfigError(f"{path}.{error}") from None


def _parse_at(path: str, parse: Callable[[Any], _Section], value: object) -> _Section:
    try:
        return parse(value)
    except ConfigError as error:
        # A section within a section has begun its own path.
        start = path.removesuffix("loader") if str(error).startswith(("loader.", "loader:")) else f"{path}: "
        raise ConfigError(f"{start}{error}") from None


def _settings(data: object, path: str, known: Iterable[str]) -> dict[str, object]:
    """The settings that are stated, all of them known."""
    names = list(known)
    stated = {}
    for name, value in _mapping(data, path).items():
        if not isinstance(name, str) or name not in names:
            raise ConfigError(f"{_join(path, name)}: {_explain_unknown(str(name), names)}")
        if value is not None:
            stated[name] = value
    return stated


def _explain_unknown(name: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(name[:_MAX_SHOWN_CHARACTERS].lower(), known, n=1)
    guess = f"did you mean '{nearest[0]}'?" if nearest else None
    for kind, parsers in _SETTINGS.items():
        if name in parsers:
            return f"belongs under {_PLACES[kind]}" + (f", or {guess}" if guess else "")
    return "unknown setting; " + (guess or f"the settings here are {', '.join(known)}")


def _mapping(data: object, path: str) -> Mapping[object, object]:
    if data is None:
        return {}
    if not isinstance(data, Mapping):
        raise ConfigError(f"{path or 'the configuration'}: expected 'name: value' pairs, not {_show(data)}")
    return data


def _join(path: str, name: object) -> str:
    plain = isinstance(name, str) and name.isprintable() and 0 < len(name) <= _MAX_SHOWN_CHARACTERS
    shown = str(name) if plain else _show(name)
    return f"{path}.{shown}" if path else shown


def _show(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    text = repr(value)
    return text if len(text) <= _MAX_SHOWN_CHARACTERS else text[:_MAX_SHOWN_CHARACTERS] + "..."
