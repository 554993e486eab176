"""The primary's side of replication: numbering rows, and sending them to the followers in rounds.

A round is all that this host has for its peers between two envelopes. A reply is safe once the round that
carries its partition's last row is confirmed by the whole team. A round is settled once all its receivers
have confirmed it; until then every holder keeps its rows, in case a new primary needs them.
"""

from collections.abc import Iterable, Sequence

from partita_server.host.disk import Disk
from partita_server.host.peers import ENVELOPE_BYTES, Peer
from partita_server.host.records import NO_KEY
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import FRAGMENT_OVERHEAD, TableData
from partita_server.v1 import peer_pb2 as pb


class _Round:
    def __init__(self) -> None:
        self.rows: list[pb.Rows] = []
        self.receivers: dict[Peer, None] = {}
        self.unconfirmed: set[Peer | Disk] = set()


class Replication:
    def __init__(self, state: State) -> None:
        self.round = 1
        # Peers that have something to be sent. The driver empties it.
        self.woken: dict[Peer, None] = {}
        self._state = state
        self._open: dict[Peer, None] = {}
        self._open_bytes = 0
        self._unsettled: dict[int, _Round] = {}

    def number(self, space: SpaceData, partitions: Iterable[int]) -> list[int]:
        """Versions for the next rows, which `commit` must be given at once."""
        last, written, this_round = space.versions, space.written, self.round
        versions = []
        for partition in partitions:
            last[partition] = version = last[partition] + 1
            written[partition] = this_round
            versions.append(version)
        return versions

    def commit(
        self,
        space: SpaceData,
        table: TableData,
        team: Team,
        partitions: Sequence[int],
        versions: Sequence[int],
        keys: Sequence[bytes],
        records: Sequence[bytes],
        timed: bool = False,
        retries: pb.Retries | None = None,
        cause: pb.Cause = pb.CAUSE_UNSPECIFIED,
        continues: bool = False,
    ) -> None:
        """Applies rows here and sends them to the team. With `continues`, no copy gets them without the
        next."""
        growth = space.store(table, (partitions, versions, keys, records), timed, cause)
        if table.changed and cause not in (pb.CAUSE_WATCHED, pb.CAUSE_UNWATCHED):
            table.changed.update(zip(partitions, versions))
        if retries:
            self._state.ledger.add(retries)
        if team.followers or team.disk:
            frame = pb.Frame()
            rows = frame.steps.add().rows
            rows.space_id, rows.table_id, rows.timed = space.id, table.table.id, timed
            if cause or continues:
                rows.cause, rows.continues = cause, continues
            rows.partitions.extend(partitions)
            rows.versions.extend(versions)
            rows.keys.extend(keys)
            rows.records.extend(records)
            if retries:
                rows.retries.CopyFrom(retries)
            for peer in team.waits + team.asyncs:
                peer.credit.sent += growth
            if team.learner:
                # It may not have the entries that these rows replace or remove.
                stored = [key for key, record in zip(keys, records) if record]
                fragments = len({number for number, record in zip(partitions, records) if record})
                team.learner.credit.sent += (
                    table.most_growth(stored, records, timed) + fragments * FRAGMENT_OVERHEAD
                )
            if team.disk and (request := team.disk.add_rows(rows, space.flushes_first)):
                team.disk.hold(self.round, request)
                self._this_round().unconfirmed.add(team.disk)
            if team.followers:
                self._send_rows(team.followers, frame, rows)

    def remove(
        self,
        space: SpaceData,
        table: TableData,
        team: Team,
        partitions: list[int],
        keys: list[bytes],
        cause: pb.Cause,
    ) -> None:
        """Expiry and eviction are writes like any other, so that no copy brings the entry back."""
        versions = self.number(space, partitions)
        self.commit(space, table, team, partitions, versions, keys, [b""] * len(keys), cause=cause)

    def mark(
        self, space: SpaceData, table: TableData, team: Team, partitions: list[int], cause: pb.Cause
    ) -> None:
        """Rows that change no entry, and tell every copy the same thing at the same version."""
        self.remove(space, table, team, partitions, [NO_KEY] * len(partitions), cause)

    def resend(self, peer: Peer, rows: pb.Rows) -> None:
        self._send_rows([peer], pb.Frame(steps=[pb.Step(rows=rows)]), rows)

    def _this_round(self) -> _Round:
        this_round = self._unsettled.get(self.round)
        if this_round is None:
            this_round = self._unsettled[self.round] = _Round()
        return this_round

    def _send_rows(self, peers: Sequence[Peer], frame: pb.Frame, rows: pb.Rows) -> None:
        this_round = self._this_round()
        this_round.rows.append(rows)
        this_round.receivers.update(dict.fromkeys(peers))
        this_round.unconfirmed.update(peers)
        self._send(peers, frame, rows.continues)

    def tell(self, peer: Peer, step: pb.Step) -> None:
        self._send([peer], pb.Frame(steps=[step]))

    def _send(self, peers: Sequence[Peer], frame: pb.Frame, continues: bool = False) -> None:
        data = frame.SerializeToString()
        for peer in peers:
            peer.add_step(data, self.round)
            self._open[peer] = self.woken[peer] = None
        self._open_bytes += len(data)
        if self._open_bytes > ENVELOPE_BYTES and not continues:
            self.seal()

    def flush_settled(self, peer: Peer) -> None:
        """News of settled rounds rides with the next rows; this is for when there are none."""
        if peer.settled:
            self._open[peer] = self.woken[peer] = None
            self.seal()

    def seal(self) -> None:
        if self._open:
            for peer in self._open:
                peer.seal(self.round, self._state.record.map.version)
            self._open.clear()
            self._open_bytes = 0
            self.round += 1

    def end_round(self) -> None:
        """Even if no peer has any part in it."""
        self.round += not self._open
        self.seal()

    def confirmed(self, peer: Peer | Disk, rounds: Iterable[int]) -> None:
        for number in rounds:
            if sent := self._unsettled.get(number):
                sent.unconfirmed.discard(peer)
                if not sent.unconfirmed:
                    del self._unsettled[number]
                    for receiver in sent.receivers:
                        receiver.settled.append(number)

    def forget(self, peer: Peer) -> None:
        self.confirmed(peer, list(self._unsettled))
        self.woken.pop(peer, None)

    def unsettled_rows(self) -> list[pb.Rows]:
        return [rows for sent in self._unsettled.values() for rows in sent.rows]
