"""What a host holds, shared by the parts of its logic: copies, tables, peers and retry records."""

import math
from collections.abc import Iterable, Iterator

from partita.gridmap import Partition, Space
from partita.v1 import types_pb2 as reasons
from partita_server.host.disk import Disk
from partita_server.host.history import Columns
from partita_server.host.ledger import Ledger
from partita_server.host.peers import WINDOW_BYTES, Peer
from partita_server.host.tables import Heap, TableData
from partita_server.record import Record
from partita_server.v1 import control_pb2
from partita_server.v1 import peer_pb2 as pb

# A version is the generation above this many bits of counter. So none repeats, even when a loss is reset.
VERSION_COUNTER_BITS = 38


class Team:
    """The peers that follow some of this host's primaries. Calls are split by team rather than by partition,
    so leases, confirmations and room are checked once for many partitions."""

    def __init__(
        self, waits: tuple[Peer, ...], learner: Peer | None, asyncs: tuple[Peer, ...], disk: Disk | None
    ) -> None:
        # Every copy that could be promoted.
        self.waits = waits
        self.learner = learner
        # The async backups that have every write so far.
        self.asyncs = asyncs
        self._paced_by = (*waits, learner) if learner else waits
        self.followers = self._paced_by + asyncs
        self.disk = disk
        self.confirmers: tuple[Peer | Disk, ...] = (*waits, disk) if disk else waits

    def confirmed_before(self) -> float:
        """Every round below this has reached all whom the primary waits for."""
        oldest = math.inf
        for one in self.confirmers:
            if one.oldest_unconfirmed < oldest:
                oldest = one.oldest_unconfirmed
        return oldest

    def unleased(self, now: float) -> Peer | None:
        for peer in self.waits:
            if peer.lease_until <= now:
                return peer
        return None

    def congested(self) -> bool:
        for peer in self._paced_by:
            if peer.backlog_bytes > WINDOW_BYTES:
                return True
        return self.disk is not None and self.disk.is_congested

    def can_write(self, now: float) -> bool:
        return not self.unleased(now) and not self.congested()


class Obstacle:
    """Stands in for a team where this host can't serve a partition."""

    def __init__(self, reason: reasons.Reason, text: str, reads_as_empty: bool = False) -> None:
        self.reason = reason
        self.reads_as_empty = reads_as_empty
        self.text = text


ELSEWHERE = Obstacle(reasons.REASON_NOT_PRIMARY, "has another primary")
STARTING = Obstacle(reasons.REASON_UNAVAILABLE, "is changing its primary")
NO_PRIMARY = Obstacle(reasons.REASON_UNAVAILABLE, "has no live primary")
ON_DISK = Obstacle(
    reasons.REASON_UNAVAILABLE, "waits for a copy on disk; `partita baseline show` tells whose"
)
LOST = Obstacle(
    reasons.REASON_PARTITION_LOST,
    "is lost: all its copies are gone; bring a host back, or accept the loss with `partita lost reset`",
)
ABSENT = Obstacle(
    reasons.REASON_READ_ONLY, "is lost, and its space takes no writes until that is reset", True
)
VACANT = Obstacle(reasons.REASON_BAD_HANDLE, "has been removed", True)


class Copy:
    """This host's copy of one partition, as its primary, a backup or a learner."""

    def __init__(self, space: "SpaceData", number: int, place: Partition) -> None:
        self.space = space
        self.number = number
        self.place = place
        # Rows of earlier epochs that some in-sync copy may still lack.
        self.tail: list[pb.Rows] = []
        # Former primaries that may still hold a lease: until when, and from which map on they know better.
        self.fences: dict[int, tuple[float, int]] = {}
        # For a backup that may answer reads: whether it is known to match its primary in this epoch; the keys
        # that some copy may lack, with the round of their last row; and those whose leases it needs.
        self.is_level = False
        self.unsettled: dict[bytes, int] = {}
        self.witnesses: tuple[Peer, ...] = ()
        # For a foreign primary.
        self.empty_since: float | None = None
        # It comes from disk, and takes no rows yet: as a claim to the partition, or as a learner's head
        # start.
        self.is_dormant = self.is_claimed = False
        # For the latter: the keys that it began with, by version.
        self.inventory: dict[int, bytes] = {}

    @property
    def id(self) -> control_pb2.PartitionId:
        return control_pb2.PartitionId(space_id=self.space.id, partition=self.number)

    @property
    def version(self) -> int:
        return self.space.versions[self.number]


class SpaceData:
    """The hot fields are lists by partition number, for the sake of the loops over a batch."""

    def __init__(self, space: Space) -> None:
        self.definition = space
        self.id = space.id
        self.name = space.name
        self.copies: dict[int, Copy] = {}
        # The latest map in which one of its partitions started empty.
        self.last_birth = 0
        self.tables: dict[int, TableData] = {}
        self.teams: list[Team | Obstacle] = []
        # The version of the last row, and on a primary the round that carries it.
        self.versions: list[int] = []
        self.written: list[int] = []
        # The partition on which a function is running.
        self.locked: int | None = None
        self.has_loader = False
        self.loaded: set[int] = set()
        self.reads_anywhere = space.reads_anywhere
        self.is_per_host = space.placement == "per_host"
        self.is_persistent = space.is_persistent
        self.flushes_first = space.persistence == "sync"
        # Whether the grid is inactive.
        self.is_stopped = False
        # Whether the policies keep all or some of its partitions from taking writes.
        self.is_read_only = self.is_short = False

    def define(self, space: Space) -> None:
        self.definition, self.is_read_only = space, space.is_read_only
        self.is_short = bool(space.min_backups) and any(
            len(p.backups) < space.min_backups for p in space.partitions
        )
        more = len(space.partitions) - len(self.teams)
        self.teams += [ELSEWHERE] * more
        self.versions += [0] * more
        self.written += [0] * more

    def is_empty(self, number: int) -> bool:
        return not any(number in table.fragments for table in self.tables.values())

    def store(self, table: TableData | None, rows: Columns, timed: bool, cause: int) -> int:
        """On primaries and backups alike. Returns by how many bytes the table grew."""
        partitions, versions, keys, records = rows
        if cause == pb.CAUSE_LOADED:
            self.loaded.update(partitions)
        if table is None:
            return 0
        if versions and (table.histories or cause == pb.CAUSE_WATCHED):
            table.histories.note(rows, table.look_up(partitions, keys), cause, table.fragments)
        return table.apply(partitions, keys, records, timed)

    def size_of(self, number: int) -> int:
        return sum(
            table.fragments[number].size for table in self.tables.values() if number in table.fragments
        )


class State:
    def __init__(self, record: Record, disk: Disk) -> None:
        self.record = record
        self.disk = disk
        # 0 while the map does not have this host.
        self.host_id = 0
        self.spaces: dict[int, SpaceData] = {}
        self.peers: dict[int, Peer] = {}
        self.heap = Heap()
        self.ledger = Ledger()
        self._teams: dict[tuple[tuple[Peer, ...], Peer | None, tuple[Peer, ...], Disk | None], Team] = {}

    def copies(self) -> Iterator[Copy]:
        for space in self.spaces.values():
            yield from space.copies.values()

    def tables(self) -> Iterator[tuple[SpaceData, TableData]]:
        for space in self.spaces.values():
            for table in space.tables.values():
                yield space, table

    def find(self, partition: control_pb2.PartitionId) -> Copy | None:
        space = self.spaces.get(partition.space_id)
        return space.copies.get(partition.partition) if space else None

    def peer(self, host_id: int, now: float) -> Peer:
        if host_id not in self.peers:
            self.peers[host_id] = Peer(host_id, self.record.map.hosts[host_id].address, now)
        return self.peers[host_id]

    def set_team(
        self, copy: Copy, waits: tuple[int, ...], learner: int = 0, asyncs: Iterable[int] = ()
    ) -> None:
        peer = self.peers.__getitem__
        key = (
            tuple(map(peer, sorted(waits))),
            peer(learner) if learner else None,
            tuple(map(peer, sorted(asyncs))),
            self.disk if copy.space.is_persistent else None,
        )
        if key not in self._teams:
            self._teams[key] = Team(*key)
        copy.space.teams[copy.number] = self._teams[key]

    def teams(self) -> Iterable[Team]:
        return self._teams.values()

    def forget_teams(self) -> None:
        self._teams.clear()

    def new_copy(self, space: SpaceData, number: int, place: Partition) -> Copy:
        space.copies[number] = Copy(space, number, place)
        space.versions[number] = space.written[number] = 0
        space.last_birth = max(space.last_birth, place.born)
        return space.copies[number]

    def drop_copies(self, copies: list[Copy]) -> None:
        gone: dict[int, set[int]] = {}
        for copy in copies:
            del copy.space.copies[copy.number]
            for table in copy.space.tables.values():
                table.drop(copy.number)
                table.histories.pop(copy.number, None)
            copy.space.loaded.discard(copy.number)
            gone.setdefault(copy.space.id, set()).add(copy.number)
        if gone:
            self.ledger.purge(gone)

    def apply(self, rows: pb.Rows) -> None:
        """Stores rows that another host made."""
        space, partitions = self.spaces[rows.space_id], rows.partitions[:]
        table, numbered = space.tables.get(rows.table_id), rows.versions[:]
        space.store(table, (partitions, numbered, rows.keys[:], rows.records[:]), rows.timed, rows.cause)
        versions = space.versions
        for number, version in zip(partitions, numbered):
            versions[number] = version
        if rows.HasField("retries"):
            self.ledger.add(rows.retries)
        if space.is_persistent:
            self.disk.add_rows(rows, space.flushes_first)
