"""The admin requests that change the record. Each works on a draft and returns its response, or refuses."""

import json
from collections.abc import Callable
from typing import Any

from partita.errors import ConflictError, GridFullError, InvalidRequestError
from partita.gridmap import DOWN, DRAINING, Partition
from partita.limits import DEFAULT_SPACE, MIB, check_name
from partita.v1 import admin_pb2 as pb
from partita_server.config import parse_config
from partita_server.coordinator import definitions
from partita_server.coordinator.contacts import View
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.rebalance import HEADROOM, Placer, spare_bytes


def _stated(request: Any, field: str) -> Any:
    return getattr(request, field) if request.HasField(field) else None


def _create_space(draft: Draft, view: View, request: pb.CreateSpaceRequest) -> pb.CreateSpaceResponse:
    definitions.create_space(draft, request.name, _stated(request, "partitions"), _stated(request, "backups"))
    return pb.CreateSpaceResponse()


def _alter_space(draft: Draft, view: View, request: pb.AlterSpaceRequest) -> pb.AlterSpaceResponse:
    definitions.alter_space(draft, request.name, _stated(request, "backups"))
    return pb.AlterSpaceResponse()


def _drop_space(draft: Draft, view: View, request: pb.DropSpaceRequest) -> pb.DropSpaceResponse:
    definitions.drop_space(draft, request.name)
    return pb.DropSpaceResponse()


def _create_table(draft: Draft, view: View, request: pb.CreateTableRequest) -> pb.CreateTableResponse:
    definitions.create_table(
        draft, request.name, request.space or DEFAULT_SPACE, request.ttl_ms, request.eviction
    )
    return pb.CreateTableResponse()


def _drop_table(draft: Draft, view: View, request: pb.DropTableRequest) -> pb.DropTableResponse:
    definitions.drop_table(draft, request.name)
    return pb.DropTableResponse()


def _apply(draft: Draft, view: View, request: pb.ApplyRequest) -> pb.ApplyResponse:
    if len(request.config_json) > MIB:
        raise InvalidRequestError("a configuration may take 1 MiB")
    try:
        config = parse_config(json.loads(request.config_json))
    except (ValueError, RecursionError) as error:
        raise InvalidRequestError(f"bad configuration: {error}") from None
    before = len(draft.decisions)
    definitions.apply_config(draft, config)
    return pb.ApplyResponse(changes=draft.decisions[before:])


def _drain(draft: Draft, view: View, request: pb.DrainRequest) -> pb.DrainResponse:
    name = check_name(request.host, "host")
    live = [host for host in draft.hosts.values() if host.state != DOWN]
    host = next((host for host in live if host.name == name), None)
    if host is None:
        raise InvalidRequestError(
            f"no live host is called {name!r}; there are {', '.join(h.name for h in live)}"
        )
    if host.state != DRAINING:
        draft.hosts[host.id] = host._replace(state=DRAINING)
        _check_others_have_room(draft, view, name)
        draft.decisions.append(f"{name} is draining: an operator asked")
    return pb.DrainResponse()


def _check_others_have_room(draft: Draft, view: View, name: str) -> None:
    wanted, arriving = Placer().wanted(draft), dict.fromkeys(draft.hosts, 0)
    for space, number, place in draft.partitions():
        hosts, size = wanted[space.id][number], view.size_of(space.id, number, place).pinned
        if not hosts:
            raise ConflictError(f"{name} can't be drained: no other host could hold its partitions")
        for host in set(hosts).symmetric_difference(place.holders):
            arriving[host] += size if host in hosts else -size
    for host, size in arriving.items():
        if size > (spare := max(0, spare_bytes(view, host, HEADROOM))):
            raise GridFullError(
                f"{name} can't be drained: {draft.hosts[host].name} would have to take {size / MIB:,.1f} MiB "
                f"and has room for {spare / MIB:,.1f} MiB; add a host first"
            )


def _reset_lost(draft: Draft, view: View, request: pb.ResetLostRequest) -> pb.ResetLostResponse:
    space = definitions.existing_space(draft, request.space or DEFAULT_SPACE)
    lost = [number for number, place in enumerate(draft.places[space.id]) if place.lost]
    for number in lost:
        draft.place(
            space,
            number,
            Partition(generation=draft.places[space.id][number].generation),
            "reset, as an operator accepted the loss",
        )
    return pb.ResetLostResponse(partitions=lost)


def must_reach_every_host(request: Any) -> bool:
    """Whether a host that has not heard of this request could answer wrongly, by serving a dropped table
    or by looking for a new one in the default space. Such a request waits for a silent host until that is
    given up."""
    if isinstance(request, pb.CreateTableRequest):
        return request.space not in ("", DEFAULT_SPACE)
    if isinstance(request, pb.ApplyRequest):
        return any(
            table.space != DEFAULT_SPACE
            for table in parse_config(json.loads(request.config_json)).tables.values()
        )
    return isinstance(request, pb.DropTableRequest | pb.DropSpaceRequest)


COMMANDS: dict[type, Callable[[Draft, View, Any], Any]] = {
    pb.CreateSpaceRequest: _create_space,
    pb.AlterSpaceRequest: _alter_space,
    pb.DropSpaceRequest: _drop_space,
    pb.CreateTableRequest: _create_table,
    pb.DropTableRequest: _drop_table,
    pb.ApplyRequest: _apply,
    pb.DrainRequest: _drain,
    pb.ResetLostRequest: _reset_lost,
}
