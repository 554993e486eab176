"""Finds the partition of a key that a viewer has typed. It reads no entry."""

import base64

import msgspec

from partita.errors import InvalidRequestError
from partita.gridmap import Space, no_routing_by_key
from partita.keys import Atom, Key, encode_key, is_generated, partition_of
from partita.limits import DEFAULT_SPACE, check_name
from partita.v1 import admin_pb2
from partita_server.key_text import describe_key, parse_atom
from partita_server.rights import Level, Rights

BYTES_PREFIX = "base64:"


class Question(msgspec.Struct, forbid_unknown_fields=True):
    table: str
    key: str
    affinity: str = ""


class Place(msgspec.Struct):
    # As it was understood.
    key: str
    space: str
    partition: int
    note: str


def _atom(text: str) -> Atom:
    if not text.startswith(BYTES_PREFIX):
        return parse_atom(text)
    try:
        return base64.b64decode(text.removeprefix(BYTES_PREFIX), validate=True)
    except ValueError:
        raise InvalidRequestError(f"what follows {BYTES_PREFIX} is not base64") from None


def _note(table: admin_pb2.TableStatus | None, space: admin_pb2.SpaceStatus, key: Key) -> str:
    if table is None:
        return "There is no such table yet. A first write would make it in this space."
    if key.affinity is not None or is_generated(key.id):
        return ""
    if space.routing != "hash" and table.id_field:
        return f"The space has routing={space.routing}, so this is only where a put would store the key."
    if table.routing_field != table.id_field:
        return f"The table routes by {table.routing_field!r}. Give that field's value as the affinity."
    return ""


def locate(body: bytes, status: admin_pb2.GetStatusResponse, rights: Rights) -> Place:
    try:
        question = msgspec.json.decode(body, type=Question)
    except (msgspec.DecodeError, UnicodeError):
        raise InvalidRequestError("expected JSON with the texts table, key and perhaps affinity") from None
    rights.require(Level.READ, check_name(question.table, "table"))
    table = next((table for table in status.tables if table.name == question.table), None)
    space = next(space for space in status.spaces if space.name == (table.space if table else DEFAULT_SPACE))
    if space.placement == "per_host":
        raise no_routing_by_key(Space(0, space.name, 0, ()))
    key = Key(_atom(question.key), _atom(question.affinity) if question.affinity else None)
    number = partition_of(encode_key(key), space.partitions, space.hash)
    return Place(describe_key(key), space.name, number, _note(table, space, key))
