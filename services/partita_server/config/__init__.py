"""`grid.yaml`. A new setting is a field in `form` and a row in `parser`."""

from partita_server.config.form import (
    MAX_DRIFT,
    MIN_HEARTBEATS_PER_TIMEOUT,
    GridConfig,
    Limits,
    LoaderConfig,
    PersistenceConfig,
    SpaceConfig,
    TableConfig,
    Timing,
    as_data,
)
from partita_server.config.parser import parse_config
from partita_server.config.values import ConfigError, parse_duration, parse_size

__all__ = [
    "MAX_DRIFT",
    "MIN_HEARTBEATS_PER_TIMEOUT",
    "ConfigError",
    "GridConfig",
    "Limits",
    "LoaderConfig",
    "PersistenceConfig",
    "SpaceConfig",
    "TableConfig",
    "Timing",
    "as_data",
    "parse_config",
    "parse_duration",
    "parse_size",
]
