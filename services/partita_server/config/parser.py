"""Makes a configuration from plain data. It only converts: `_SETTINGS` has a row for each setting."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from partita.policies import (
    POLICIES,
    RANGES,
)
from partita_server.config.form import (
    GridConfig,
    Limits,
    LoaderConfig,
    PersistenceConfig,
    SpaceConfig,
    TableConfig,
    Timing,
)
from partita_server.config.values import (
    MAX_SHOWN_CHARACTERS,
    ConfigError,
    parse_affinity,
    parse_arguments,
    parse_count,
    parse_dotted,
    parse_duration,
    parse_eviction,
    parse_modules,
    parse_name,
    parse_names,
    parse_rate,
    parse_size,
    parse_switch,
    show,
    word_parser,
)


def _parse_loader(value: object) -> LoaderConfig:
    return _section(LoaderConfig, {"function": value} if isinstance(value, str) else value, "loader")


_SETTINGS: dict[type, dict[str, Callable[[Any], object]]] = {
    SpaceConfig: {
        **dict.fromkeys(RANGES, parse_count),
        "auto_repair": parse_switch,
        "rebalance_delay": parse_duration,
        "affinity": parse_affinity,
        **{policy: word_parser(words) for policy, words in POLICIES.items()},
        "loader": _parse_loader,
    },
    LoaderConfig: {"function": parse_dotted, "args": parse_arguments},
    TableConfig: {
        "space": parse_name,
        "ttl": parse_duration,
        "eviction": parse_eviction,
        "id_field": parse_name,
        "routing_field": parse_name,
        "fields": parse_names,
        "indexes": parse_names,
    },
    Limits: {
        "memory": parse_size,
        "rebalance_rate": parse_rate,
        "moving_bytes": parse_size,
        "query_memory": parse_size,
        "watch_history": parse_size,
    },
    Timing: dict.fromkeys(Timing.__struct_fields__, parse_duration),
    PersistenceConfig: {
        **dict.fromkeys(PersistenceConfig.__struct_fields__, parse_duration),
        "default": word_parser(POLICIES["persistence"]),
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
        functions=_parse_at("functions", parse_modules, top["functions"]) if "functions" in top else None,
        persistence=_parse_persistence(top["persistence"]) if "persistence" in top else None,
        direct=_parse_at("direct", parse_switch, top["direct"]) if "direct" in top else None,
    )


def _parse_persistence(data: object) -> PersistenceConfig:
    """A word alone is the default."""
    return _section(PersistenceConfig, {"default": data} if isinstance(data, str) else data, "persistence")


def _named_sections(kind: type[_Section], data: object, path: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    for key, body in _mapping(data, path).items():
        name = _parse_at(path, parse_name, key)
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
    nearest = difflib.get_close_matches(name[:MAX_SHOWN_CHARACTERS].lower(), known, n=1)
    guess = f"did you mean '{nearest[0]}'?" if nearest else None
    for kind, parsers in _SETTINGS.items():
        if name in parsers:
            return f"belongs under {_PLACES[kind]}" + (f", or {guess}" if guess else "")
    return "unknown setting; " + (guess or f"the settings here are {', '.join(known)}")


def _mapping(data: object, path: str) -> Mapping[object, object]:
    if data is None:
        return {}
    if not isinstance(data, Mapping):
        raise ConfigError(f"{path or 'the configuration'}: expected 'name: value' pairs, not {show(data)}")
    return data


def _join(path: str, name: object) -> str:
    plain = isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_SHOWN_CHARACTERS
    shown = str(name) if plain else show(name)
    return f"{path}.{shown}" if path else shown
