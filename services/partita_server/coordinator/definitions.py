"""Makes, changes and drops tables in a draft, and applies a whole configuration."""

from collections.abc import Iterable

from msgspec.structs import replace

from partita.errors import ConflictError, InvalidRequestError, LimitExceededError
from partita.gridmap import Table
from partita.limits import (
    DEFAULT_SPACE,
    MAX_TTL_MS,
    check_integer,
    check_name,
    ttl_to_ms,
)
from partita.query.syntax import PSEUDO_FIELDS, path_of
from partita.v1 import map_pb2
from partita_server.config import GridConfig, SpaceConfig
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.journal import TableDecision
from partita_server.coordinator.spaces import alter_space, create_space, existing_space
from partita_server.coordinator.totals import check_totals
from partita_server.record import (
    MAX_FIELDS,
    MAX_INDEXES,
)


def _checked_names(names: Iterable[str], what: str, most: int) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(names))
    if len(distinct) > most:
        raise LimitExceededError(f"a table may have {most} {what}; this would make {len(distinct):,}")
    for name in distinct:
        if path_of(check_name(name, "field"))[0] in PSEUDO_FIELDS:
            raise InvalidRequestError(f"{name} is reserved for queries, and can't be a table's field")
    return distinct


def _with_fields(table: Table) -> Table:
    fields, indexes = (
        _checked_names(table.fields, "fields", MAX_FIELDS),
        _checked_names(table.indexes, "indexes", MAX_INDEXES),
    )
    _checked_names(filter(None, (table.id_field, table.routing_field)), "fields", 2)
    routing = table.routing_field
    if fields and not table.id_field and not routing:  # GigaSpaces' older rule.
        routing = min(indexes, default=fields[0], key=lambda name: (name.casefold(), name))
    return table._replace(
        fields=fields, indexes=indexes, routing_field="" if routing == table.id_field else routing
    )


def create_table(draft: Draft, wanted: Table, space: str = DEFAULT_SPACE) -> None:
    """`wanted` has no ids yet. An existing table may have other indexes, and gains those that it lacks."""
    if wanted.eviction not in map_pb2.Eviction.values():
        raise InvalidRequestError(f"eviction {wanted.eviction} is not known")
    check_integer(wanted.ttl_ms, "ttl_ms", 0, MAX_TTL_MS)
    name = check_name(wanted.name, "table")
    table = _with_fields(wanted._replace(space_id=existing_space(draft, space).id))
    if old := draft.tables.get(name):
        if wanted.fields and not (wanted.id_field or wanted.routing_field):
            table = table._replace(routing_field=old.routing_field)  # A later index does not change it.
        if old._replace(id=0, indexes=table.indexes) != table:
            parts = {"id_field": old.id_field, "routing_field": old.routing_field, "fields": list(old.fields)}
            raise ConflictError(
                f"the table {name!r} exists, with space={draft.spaces[old.space_id].name!r}, "
                f"ttl={old.ttl_ms / 1000 or None} and eviction={'lru' if old.eviction else None}"
                + "".join(
                    f", {part}={value!r:.200}"
                    for part, value in parts.items()
                    if value or getattr(table, part)
                )
            )
        for field in table.indexes:
            create_index(draft, name, field)
        return
    draft.tables[name] = table._replace(id=draft.new_id())
    check_totals(draft)
    draft.decisions.append(TableDecision.of(name, f"is made, in the space {space!r}"))


def create_index(draft: Draft, name: str, field: str) -> None:
    if (table := draft.tables.get(check_name(name, "table"))) is None:
        raise InvalidRequestError(f"there is no table {name!r}; create it first")
    if field not in table.indexes:
        draft.tables[name] = table._replace(
            indexes=_checked_names((*table.indexes, field), "indexes", MAX_INDEXES)
        )
        check_totals(draft)
        draft.decisions.append(TableDecision.of(name, f"gets an index on {field!r}"))


def drop_index(draft: Draft, name: str, field: str) -> None:
    if (table := draft.tables.get(check_name(name, "table"))) and field in table.indexes:
        draft.tables[name] = table._replace(indexes=tuple(other for other in table.indexes if other != field))
        draft.decisions.append(TableDecision.of(name, f"loses its index on {field!r}"))


def drop_table(draft: Draft, name: str) -> None:
    if draft.tables.pop(check_name(name, "table"), None):
        draft.decisions.append(TableDecision.of(name, "is dropped"))


def apply_config(draft: Draft, config: GridConfig) -> None:
    earlier = draft.settings
    draft.settings = replace(earlier, persistence=config.persistence or earlier.persistence)
    for name, wanted in {DEFAULT_SPACE: SpaceConfig(), **config.spaces}.items():
        space = draft.space_named(name)
        if wanted.loader and wanted.loader != draft.settings.loaders.get(name):
            if space and name not in draft.settings.loaders:
                raise ConflictError(
                    f"the space {name!r} exists, and a loader would replace its entries; "
                    "give it to a new space"
                )
            draft.settings = replace(draft.settings, loaders=draft.settings.loaders | {name: wanted.loader})
            draft.decisions.append(f"the space {name!r} gets the loader {wanted.loader.function}")
        (alter_space if space else create_space)(draft, name, wanted)
    for name, table in config.tables.items():
        ttl_ms, old = ttl_to_ms(table.ttl), draft.tables.get(name)
        eviction = map_pb2.EVICTION_LRU if table.eviction else map_pb2.EVICTION_UNSPECIFIED
        fields = table.id_field or "", table.routing_field or "", table.fields or (), table.indexes or ()
        create_table(draft, Table(0, name, 0, old.ttl_ms if old else ttl_ms, eviction, *fields), table.space)
        if old and old.ttl_ms != ttl_ms:
            draft.tables[name] = draft.tables[name]._replace(ttl_ms=ttl_ms)
            draft.decisions.append(TableDecision.of(name, f"gets ttl={table.ttl}, for later writes"))
    settings = replace(
        draft.settings,
        limits=config.limits or draft.settings.limits,
        timing=config.timing or draft.settings.timing,
    )
    if config.functions is not None and config.functions != settings.functions:
        settings = replace(settings, functions=config.functions)
        draft.decisions.append(f"functions is set to {', '.join(config.functions) or 'none'}")
    if config.direct is not None and config.direct != settings.direct:
        settings = replace(settings, direct=config.direct)
        draft.decisions.append(f"the direct link is turned {'on' if config.direct else 'off'}")
    for section in ("limits", "timing", "persistence"):
        before, after = getattr(earlier, section), getattr(settings, section)
        for name in before.__struct_fields__:
            if getattr(before, name) != (value := getattr(after, name)):
                change = "is back to its default" if value is None else f"is set to {value}"
                draft.decisions.append(f"{section}.{name} {change}")
    draft.settings = settings
    check_totals(draft)
