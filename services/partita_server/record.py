"""The grid's one record: the partition map, and what the servers need beside it.

It is stored as the bytes `PARTITA`, one byte of format version, and a `GridRecord` message under zlib,
whose checksum catches damage. The limits here keep the largest record inside a Kubernetes ConfigMap, even
in mid-move.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import msgspec
from google.protobuf.message import DecodeError

from partita.errors import LimitExceededError
from partita.gridmap import GridMap, Host, Space, Table
from partita.limits import MAX_PORT, check_name, check_protocol_version
from partita_server.config import Limits, LoaderConfig, PersistenceConfig, Timing
from partita_server.v1 import control_pb2 as pb

MAX_SPACES = 32
MAX_TABLES = 500
MAX_INDEXES = 16
MAX_FIELDS = 256
# For the names of all tables' fields and indexes together, with two bytes more for each.
MAX_FIELD_NAME_BYTES = 100_000
MAX_GRID_PARTITIONS = 16_384
# What a partition counts for in that, if it is per host or has async backups: the record says more of it.
HEAVY_PARTITION = 1.5
# A persistent partition and its copies count twice, and the baseline as this many partitions.
BASELINE_PARTITIONS = 2048
MAX_GRID_COPIES = 65_536
MAX_HOST_TEXT_BYTES = {"name": 128, "incarnation": 32, "address": 261, "zone": 63, "node": 253}
# What the tests hold the largest record to. A ConfigMap takes 1,048,576 bytes.
MAX_RECORD_BYTES = 1_046_000
# A stamp further ahead than this would, once forgotten, make the host refuse other clients' fresh ones.
STAMP_AHEAD_MS = 5000

_MAGIC = b"PARTITA"
# 2 is 1 with the parts of the map that queries and policies brought, and with functions and loaders; 3 adds
# persistence. A record is written in the lowest format that holds it, so that a coordinator of an earlier
# release can take over during an upgrade, or after a rollback.
FORMAT_VERSION = 3


class RecordError(Exception):
    """The stored bytes are not a record that this release can use. They must be left as they are."""


class NewerRecordError(RecordError):
    """A later release wrote it."""


def uses_queries(spaces: Iterable[Space], tables: Iterable[Table]) -> bool:
    """Whether a process of protocol 1 would misread these definitions."""
    return any(space.chosen for space in spaces) or any(table.declared_fields for table in tables)


class Settings(msgspec.Struct, frozen=True):
    limits: Limits = Limits()
    timing: Timing = Timing()
    functions: tuple[str, ...] = ()
    # By the name of their space.
    loaders: dict[str, LoaderConfig] = {}
    persistence: PersistenceConfig = PersistenceConfig()
    direct: bool = False

    @property
    def runs_code(self) -> bool:
        return bool(self.functions or self.loaders)


@dataclass(frozen=True)
class Record:
    map: GridMap
    term: int = 0
    last_id: int = 0
    settings: Settings = field(default_factory=Settings)
    config_digest: str = ""
    leader: str = ""
    last_generation: int = 0

    @cached_property
    def proto(self) -> pb.GridRecord:
        """Shared by all callers: do not change it."""
        return pb.GridRecord(
            map=self.map.proto,
            term=self.term,
            last_id=self.last_id,
            settings_json=msgspec.json.encode(self.settings).decode(),
            config_digest=self.config_digest,
            leader=self.leader,
            last_generation=self.last_generation,
        )

    @cached_property
    def as_response(self) -> bytes:
        """To append to each host's response: protobuf merges what is concatenated."""
        return pb.ControlResponse(record=self.proto).SerializeToString()

    @staticmethod
    def from_proto(message: pb.GridRecord, earlier: GridMap | None = None) -> "Record":
        settings = msgspec.json.decode(message.settings_json, type=Settings)
        return Record(
            GridMap.from_proto(message.map, earlier),
            message.term,
            message.last_id,
            settings,
            message.config_digest,
            message.leader,
            message.last_generation,
        )

    @property
    def _format(self) -> int:
        if (
            self.map.is_persistent
            or any(self.map.baseline)
            or self.settings.persistence != PersistenceConfig()
        ):
            return 3
        return 1 + (
            self.settings.runs_code or uses_queries(self.map.spaces.values(), self.map.tables.values())
        )

    def encode(self) -> bytes:
        return _MAGIC + bytes([self._format]) + zlib.compress(self.proto.SerializeToString())

    @staticmethod
    def decode(data: bytes) -> "Record":
        if not data.startswith(_MAGIC) or len(data) == len(_MAGIC):
            raise RecordError("the store holds something that is not a grid record")
        if (version := data[len(_MAGIC)]) > FORMAT_VERSION:
            raise NewerRecordError(
                f"the grid record has format {version}; this release reads up to {FORMAT_VERSION}"
            )
        try:
            return Record.from_proto(pb.GridRecord.FromString(zlib.decompress(data[len(_MAGIC) + 1 :])))
        except (zlib.error, DecodeError, ValueError) as error:
            raise RecordError(f"the grid record is damaged: {error}") from None


class GridClock:
    """Milliseconds that all of a grid's processes roughly agree on, each adopting the highest that it hears.

    It only dates retry records, so that old ones can be dropped. It orders nothing, and a wrong reading
    can at worst turn a retry into an unknown outcome.
    """

    def __init__(self, now: float) -> None:
        self._offset_ms = -now * 1000

    def read(self, now: float) -> int:
        return max(0, int(now * 1000 + self._offset_ms))

    def hear(self, clock_ms: int, now: float) -> None:
        self._offset_ms = max(self._offset_ms, clock_ms - now * 1000)


def check_host(host: Host) -> None:
    check_name(host.name, "host")
    check_protocol_version(host.protocol_version)
    if host.direct_port > MAX_PORT:
        raise LimitExceededError(f"a host's direct port may be {MAX_PORT} at most")
    for part, most in MAX_HOST_TEXT_BYTES.items():
        text = getattr(host, part)
        if not text.isprintable() or len(text.encode()) > most:
            raise LimitExceededError(f"a host's {part} must be printable, and {most} bytes at most")
