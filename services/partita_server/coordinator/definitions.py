"""Makes, changes and drops spaces and tables in a draft, within the limits that keep the record small."""

from partita.errors import ConflictError, InvalidRequestError, LimitExceededError
from partita.gridmap import Partition, Space, Table
from partita.limits import (
    DEFAULT_BACKUPS,
    DEFAULT_PARTITIONS,
    DEFAULT_SPACE,
    MAX_BACKUPS,
    MAX_PARTITIONS,
    MAX_TTL_MS,
    check_integer,
    check_name,
    ttl_to_ms,
)
from partita.v1 import map_pb2
from partita_server.config import GridConfig, SpaceConfig
from partita_server.coordinator.draft import Draft
from partita_server.record import MAX_GRID_COPIES, MAX_GRID_PARTITIONS, MAX_SPACES, MAX_TABLES, Settings


def existing_space(draft: Draft, name: str) -> Space:
    space = draft.space_named(check_name(name, "space"))
    if space is None:
        raise InvalidRequestError(f"there is no space {name!r}; create it first")
    return space


def _check_totals(draft: Draft) -> None:
    spaces = draft.spaces.values()
    totals = (
        (len(spaces), MAX_SPACES, "spaces"),
        (sum(len(space.partitions) for space in spaces), MAX_GRID_PARTITIONS, "partitions in all"),
        (
            sum(len(space.partitions) * (1 + space.backups) for space in spaces),
            MAX_GRID_COPIES,
            "copies in all",
        ),
        (len(draft.tables), MAX_TABLES, "tables"),
    )
    for total, most, what in totals:
        if total > most:
            raise LimitExceededError(f"a grid may have {most:,} {what}; this would make {total:,}")


def create_space(draft: Draft, name: str, partitions: int | None, backups: int | None) -> None:
    count = check_integer(
        DEFAULT_PARTITIONS if partitions is None else partitions, "partitions", 1, MAX_PARTITIONS
    )
    backups = check_integer(DEFAULT_BACKUPS if backups is None else backups, "backups", 0, MAX_BACKUPS)
    if space := draft.space_named(check_name(name, "space")):
        if (len(space.partitions), space.backups) != (count, backups):
            raise ConflictError(
                f"the space {name!r} exists, with partitions={len(space.partitions)} "
                f"and backups={space.backups}"
            )
        return
    space = Space(draft.new_id(), name, backups, (Partition(generation=draft.last_generation),) * count)
    draft.spaces[space.id], draft.places[space.id] = space, list(space.partitions)
    _check_totals(draft)
    draft.decisions.append(f"the space {name!r} is made, with partitions={count} and backups={backups}")


def alter_space(draft: Draft, name: str, backups: int | None) -> None:
    space = existing_space(draft, name)
    if backups is not None and backups != space.backups:
        draft.spaces[space.id] = space._replace(backups=check_integer(backups, "backups", 0, MAX_BACKUPS))
        _check_totals(draft)
        draft.decisions.append(f"the space {name!r} goes from backups={space.backups} to backups={backups}")


def drop_space(draft: Draft, name: str) -> None:
    if name == DEFAULT_SPACE:
        raise InvalidRequestError(f"the space {name!r} can't be dropped; drop its tables instead")
    if space := draft.space_named(check_name(name, "space")):
        draft.last_generation = max(
            draft.last_generation, *(place.generation for place in draft.places[space.id])
        )
        del draft.spaces[space.id], draft.places[space.id]
        draft.tables = {table.name: table for table in draft.tables.values() if table.space_id != space.id}
        draft.decisions.append(f"the space {name!r} is dropped")


def create_table(
    draft: Draft,
    name: str,
    space: str = DEFAULT_SPACE,
    ttl_ms: int = 0,
    eviction: map_pb2.Eviction = map_pb2.EVICTION_UNSPECIFIED,
) -> None:
    if eviction not in map_pb2.Eviction.values():
        raise InvalidRequestError(f"eviction {eviction} is not known")
    check_integer(ttl_ms, "ttl_ms", 0, MAX_TTL_MS)
    table = Table(0, check_name(name, "table"), existing_space(draft, space).id, ttl_ms, eviction)
    if old := draft.tables.get(name):
        if old._replace(id=0) != table:
            raise ConflictError(
                f"the table {name!r} exists, with space={draft.spaces[old.space_id].name!r}, "
                f"ttl={old.ttl_ms / 1000 or None} and eviction={'lru' if old.eviction else None}"
            )
        return
    draft.tables[name] = table._replace(id=draft.new_id())
    _check_totals(draft)
    draft.decisions.append(f"the table {name!r} is made, in the space {space!r}")


def drop_table(draft: Draft, name: str) -> None:
    if draft.tables.pop(check_name(name, "table"), None):
        draft.decisions.append(f"the table {name!r} is dropped")


def apply_config(draft: Draft, config: GridConfig) -> None:
    for name, wanted in {DEFAULT_SPACE: SpaceConfig(), **config.spaces}.items():
        space = draft.space_named(name)
        if space is None:
            create_space(draft, name, wanted.partitions, wanted.backups)
        elif wanted.partitions not in (None, len(space.partitions)):
            raise ConflictError(
                f"the space {name!r} has {len(space.partitions)} partitions, which can't be changed"
            )
        else:
            alter_space(draft, name, wanted.backups)
    for name, table in config.tables.items():
        ttl_ms, old = ttl_to_ms(table.ttl), draft.tables.get(name)
        eviction = map_pb2.EVICTION_LRU if table.eviction else map_pb2.EVICTION_UNSPECIFIED
        create_table(draft, name, table.space, old.ttl_ms if old else ttl_ms, eviction)
        if old and old.ttl_ms != ttl_ms:
            draft.tables[name] = old._replace(ttl_ms=ttl_ms)
            draft.decisions.append(f"the table {name!r} gets ttl={table.ttl}, for later writes")
    settings = Settings(config.limits or draft.settings.limits, config.timing or draft.settings.timing)
    for section in Settings.__struct_fields__:
        before, after = getattr(draft.settings, section), getattr(settings, section)
        for name in before.__struct_fields__:
            if getattr(before, name) != getattr(after, name):
                draft.decisions.append(f"{section}.{name} is set to {getattr(after, name)}")
    draft.settings = settings
