"""The form of `grid.yaml`. Each section is a frozen struct that checks its own ranges, so one that is built
in code or decoded from the store is as sound as one read from a file."""

import math
from typing import Any, Literal

import msgspec

from partita.errors import PartitaError
from partita.limits import MAX_INT64, MAX_TTL_MS, MIB
from partita.policies import (
    DEFAULTS,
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
from partita_server.config.values import (
    ConfigError,
    show,
)

# With fewer, one late heartbeat looks like a failure.
MIN_HEARTBEATS_PER_TIMEOUT = 3
# How much faster one process's clock may run than another's.
MAX_DRIFT = 0.05
# Servers tick fifty times a second, and can't keep shorter times.
SHORTEST_TIMING, LONGEST_TIMING = 0.05, 7 * 86_400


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
    moving_bytes: int = 64 * MIB  # Bytes of partitions moving to or from it at once.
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
        raise ConfigError(f"{name}: must be from {lowest} to {highest}, not {show(value)}")


def _check_seconds(name: str, seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise ConfigError(f"{name}: must be a finite time above zero, not {show(seconds)}")


def _check_timing(name: str, seconds: float | None) -> None:
    _check_seconds(name, seconds)
    if seconds is not None and not SHORTEST_TIMING <= seconds <= LONGEST_TIMING:
        raise ConfigError(f"{name}: must be from 50ms to 7d, not {seconds:g}s")
