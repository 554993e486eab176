"""The primary's side of a move: copying a partition to its learner while writes go on.

From the start of the copy the learner gets every live write. Chunks carry the entries as they are when
sent, on the same ordered channel, so the later of the two always wins. With the end of the copy the
primary begins to wait for the learner, and only when the whole team has confirmed that does it tell the
coordinator.

The learner of a persistent partition first tells what its disk has. Those entries are skipped, and it is told
to discard the ones that the primary no longer has.

Each learner has one chunk in flight, and all share a rate limit. If callers were answered while a chunk was
in flight, a rest follows it, so that they keep their share of both hosts.
"""

from collections.abc import Iterator
from itertools import accumulate, repeat

from partita.limits import KIB
from partita_server.host.memory import MOST_EVICTED_AHEAD, Memory
from partita_server.host.pace import Pace
from partita_server.host.peers import WINDOW_BYTES, Peer
from partita_server.host.records import NEVER, version_of
from partita_server.host.replication import Replication
from partita_server.host.rows import gaps_of
from partita_server.host.state import Copy, State, Team
from partita_server.host.tables import FRAGMENT_OVERHEAD, TableData
from partita_server.host.traffic import Traffic
from partita_server.v1 import control_pb2
from partita_server.v1 import peer_pb2 as pb

CHUNK_ENTRIES = 1000
CHUNK_BYTES = 256 * KIB
# What a partition costs a chunk before any entry, so that a chunk does not take thousands of empty ones.
PARTITION_ENTRIES = 20
# This many entries that the learner has already count as one that is sent.
KNOWN_PER_ENTRY = 8
# A rest is this many times as long as its chunk took. A leaver has a deadline, and a repair gets none.
REST_FACTOR, LEAVER_REST_FACTOR, LONGEST_REST = 6, 1, 0.1
MOST_ASYNC_BACKLOG = 2 * WINDOW_BYTES


class _Move:
    def __init__(self, copy: Copy) -> None:
        self.copy = copy
        self.learner = copy.place.learner
        self.since = copy.place.learner_since
        self.started = False
        self.end_round: int | None = None
        self.caught_up = False
        self.tables: list[TableData] = []
        # The keys of the last of those tables that are still to be sent, the next one last.
        self.keys: list[bytes] | None = None
        # By table id: the versions on the learner's disk that have not been met here so far.
        self.known: dict[int, set[int]] = {}
        self.awaits_inventory = copy.space.is_persistent

    @property
    def size_bytes(self) -> int:
        return self.copy.space.size_of(self.copy.number)

    @property
    def done(self) -> float:
        """The part of the partition's entries that has been sent."""
        if self.end_round is not None or not self.started:
            return float(self.end_round is not None)
        number = self.copy.number
        left = [len(table.entries(number)) for table in self.tables]
        if left and self.keys is not None:
            left[-1] = len(self.keys)
        entries = sum(len(table.entries(number)) for table in self.copy.space.tables.values())
        return max(0, 1 - sum(left) / (entries or 1))


def _next_entries(
    entries: dict[bytes, bytes], candidates: list[bytes], known: set[int], most_entries: int, most_bytes: int
) -> tuple[list[bytes], list[bytes], list[int], int, int]:
    """The keys and records to send, the known versions that were met, how many candidates that took, and the
    bytes."""
    found = list(map(entries.get, candidates, repeat(b"")))
    size = sum(map(len, candidates)) + sum(map(len, found))
    if not known and size < most_bytes and all(found):
        return candidates, found, [], len(candidates), size
    keys, records, met, seen, size = [], [], [], 0, 0
    for key, record in zip(candidates, found):
        seen += 1
        if record and known and (version := version_of(record)) in known:
            met.append(version)
        elif record:
            keys.append(key)
            records.append(record)
            size += len(key) + len(record)
            if size >= most_bytes or len(keys) >= most_entries:
                break
    return keys, records, met, seen, size


class Moves:
    def __init__(
        self, state: State, replication: Replication, memory: Memory, traffic: Traffic, now: float
    ) -> None:
        self.sent_bytes = self.cut_off = 0
        self.rests_until = now
        self._traffic = traffic
        # By learner: when its chunk in flight was sent, and how many operations had been answered by then.
        self._flights: dict[int, tuple[float, int]] = {}
        self._state = state
        self._replication = replication
        self._memory = memory
        self._moves: dict[Copy, _Move] = {}
        self._chunk_rounds: dict[int, int] = {}
        # When the last chunk's turn began, and its size.
        self._last_chunk = now, 0
        # The size of all partitions whose copy has ended.
        self._ended_bytes = 0
        self._pace = Pace()

    @property
    def _allowed_at(self) -> float:
        """By the present limit, so that raising it takes effect at once."""
        began, size = self._last_chunk
        return began + size / self._state.record.settings.limits.rebalance_rate

    @property
    def active(self) -> bool:
        return bool(self._moves)

    def caught_up(self) -> Iterator[Copy]:
        return (move.copy for move in self._moves.values() if move.caught_up)

    def report_progress(self, holdings: control_pb2.Holdings, now: float) -> None:
        measured = [(move, move.done, move.size_bytes) for move in self._moves.values()]
        under_way = sum(done * size for move, done, size in measured if move.end_round is None)
        holdings.copy_rate = rate = int(self._pace.measure(self._ended_bytes + under_way, now))
        # Learners take turns, and each gets its partitions one after another.
        learners = len({move.learner for move, _, _ in measured if move.end_round is None})
        ahead: dict[int, float] = {}
        for move, done, size in measured:
            ahead[move.learner] = ahead.get(move.learner, 0) + (1 - done) * size
            left = 0 if done == 1 else ahead[move.learner] * learners / rate if rate else None
            holdings.moves.add(id=move.copy.id, learner_since=move.since, done=done, seconds_left=left)

    def cancel(self, copy: Copy) -> None:
        self._moves.pop(copy, None)

    def take_inventory(self, peer: Peer, inventory: pb.Inventory) -> None:
        copy = self._state.find(inventory.id)
        move = self._moves.get(copy) if copy else None
        if move and (move.learner, move.since) == (peer.id, inventory.learner_since):
            if inventory.gaps:
                move.known.setdefault(inventory.table_id, set()).update(accumulate(inventory.gaps))
            if inventory.void:
                move.known.clear()
            move.awaits_inventory = not inventory.last

    def follow_map(self, copy: Copy) -> None:
        """Gives a serving primary the team that the map and its move call for."""
        place, move, team = copy.place, self._moves.get(copy), copy.space.teams[copy.number]
        # An async backup is sent writes only if it has had all so far.
        had = {peer.id for peer in team.waits + team.asyncs} if isinstance(team, Team) else set()
        asyncs = had.intersection(() if place.lost else place.async_backups)
        if not place.learner or (place.learner in place.async_backups and place.learner not in asyncs):
            move = None
            self.cancel(copy)
        elif move is None or move.since != place.learner_since:
            move = self._moves[copy] = _Move(copy)
            if move.learner in asyncs:
                self._begin_waiting(move)
        if move and move.end_round is not None:
            self._state.set_team(copy, (*place.backups, move.learner), 0, asyncs - {move.learner})
        else:
            self._state.set_team(copy, place.backups, move.learner if move and move.started else 0, asyncs)

    def _begin_waiting(self, move: _Move) -> None:
        copy = move.copy
        # A backup that answers reads must know of the learner before that can be promoted, so it has to
        # confirm something under this map.
        for backup in copy.place.backups if copy.space.reads_anywhere else ():
            self._replication.tell(self._state.peers[backup], pb.Step(matched=copy.id))
        move.end_round = self._replication.round

    def cut_off_laggards(self, now: float) -> bool:
        """Writes never wait for an async backup, so one that is far behind gets no more. Returns whether
        any was."""
        lease = self._state.record.settings.timing.lease
        late = {
            peer
            for team in self._state.teams()
            for peer in team.asyncs
            if peer.backlog_bytes > MOST_ASYNC_BACKLOG or (peer.lease_until <= now and peer.lag(now) > lease)
        }
        count = self.cut_off
        for copy in self._state.copies() if late else ():
            if isinstance(team := copy.space.teams[copy.number], Team) and not late.isdisjoint(team.asyncs):
                waits, kept = (
                    tuple(peer.id for peer in team.waits),
                    [p.id for p in team.asyncs if p not in late],
                )
                self._state.set_team(copy, waits, team.learner.id if team.learner else 0, kept)
                self.cut_off += len(team.asyncs) - len(kept)
        return self.cut_off > count

    def advance(self, now: float) -> bool:
        """Returns whether some learner has caught up."""
        news = False
        copying: dict[int, list[_Move]] = {}
        for move in self._moves.values():
            if move.end_round is None:
                if not move.awaits_inventory:
                    copying.setdefault(move.learner, []).append(move)
            elif not move.caught_up:
                # The backups too must have all that the learner has: it keeps no tail to give them.
                team = move.copy.space.teams[move.copy.number]
                move.caught_up = isinstance(team, Team) and team.confirmed_before() > move.end_round
                news |= move.caught_up
        # The learner that was served longest ago goes first, or the rate limit would starve the others.
        for learner in sorted(copying, key=lambda learner: self._chunk_rounds.get(learner, 0)):
            peer = self._state.peers[learner]
            if peer.lease_until <= now:
                self._suspend(copying[learner])
            elif peer.oldest_unconfirmed > self._chunk_rounds.get(learner, 0):
                self._take_turn(peer, copying[learner], now)
        for learner in self._flights.keys() - copying.keys():
            del self._flights[learner]
        if not self._moves:
            self._chunk_rounds.clear()
        return news

    def _take_turn(self, peer: Peer, moves: list[_Move], now: float) -> None:
        answered = self._traffic.operations.total()
        sent_at, answered_before = self._flights.pop(peer.id, (now, answered))
        factor = min(self._rest_factor(move.copy) for move in moves)
        if answered > answered_before:
            self.rests_until = now + min(factor * (now - sent_at), LONGEST_REST)
        if now >= self._allowed_at and (not factor or now >= self.rests_until):
            self._send_chunk(peer, moves, now)
            self._flights[peer.id] = now, answered

    def _rest_factor(self, copy: Copy) -> int:
        if len(copy.place.backups) < copy.space.definition.backups:
            return 0
        is_leaving = not self._state.record.map.data_hosts.keys() >= set(copy.place.in_sync)
        return LEAVER_REST_FACTOR if is_leaving else REST_FACTOR

    def _suspend(self, moves: list[_Move]) -> None:
        """A silent learner must not fill its window and so hold up writes. Its copy starts over later."""
        for move in moves:
            if move.started:
                move.started, move.known = False, {}
                self.follow_map(move.copy)

    def _send_chunk(self, peer: Peer, moves: list[_Move], now: float) -> None:
        entries, size, ended = 0, 0, []
        # A learner that is nearly full is asked to evict, and meanwhile gets what fits.
        comfortable = min(
            4 * CHUNK_BYTES, int(self._memory.budget * MOST_EVICTED_AHEAD), peer.credit.ceiling // 2
        )
        if peer.credit.share < comfortable:
            self._memory.want(peer.id, comfortable)
        most_entries = min(CHUNK_ENTRIES, max(peer.credit.room // KIB, PARTITION_ENTRIES + 1))
        most_bytes = min(CHUNK_BYTES, max(peer.credit.room // 4, 1))
        for move in moves:
            if not move.started:
                move.started, move.tables, move.keys = True, list(move.copy.space.tables.values()), None
                step = pb.Step(copy_resume=move.copy.id) if move.known else pb.Step(copy_start=move.copy.id)
                self._replication.tell(peer, step)
                self.follow_map(move.copy)
            entries += PARTITION_ENTRIES
            while move.tables and entries < most_entries and size < most_bytes:
                sent = self._send_entries(peer, move, most_entries - entries, most_bytes - size)
                if sent is None:
                    break
                entries, size = entries + sent[0], size + sent[1]
            if move.tables:
                break
            ended.append(move)
            size += self._send_histories(peer, move.copy)
            if entries >= most_entries or size >= most_bytes:
                break
        if ended:
            self._end(peer, ended)
        self._chunk_rounds[peer.id] = self._replication.round
        self.sent_bytes += size
        self._last_chunk = max(self._allowed_at, now - 0.05), size

    def _send_entries(
        self, peer: Peer, move: _Move, most_entries: int, most_bytes: int
    ) -> tuple[int, int] | None:
        """Returns how many entries and bytes it dealt with, or None if the learner has no room."""
        copy, table = move.copy, move.tables[-1]
        if move.keys is None:
            fragment = table.fragments.get(copy.number)
            move.keys = list(reversed(fragment.recency or fragment.entries)) if fragment else []
        known = move.known.get(table.table.id) or set()
        if known and not move.keys:
            return self._send_discards(peer, move, known, most_entries)
        most_seen = most_entries * (KNOWN_PER_ENTRY if known else 1)
        entries, candidates = table.entries(copy.number), move.keys[: -most_seen - 1 : -1]
        keys, records, met, seen, size = _next_entries(entries, candidates, known, most_entries, most_bytes)
        if keys:
            timed = bool(table.timed) and any(record[8:16] != NEVER for record in records)
            growth = table.most_growth(keys, records, timed) + FRAGMENT_OVERHEAD
            if peer.credit.room < growth:
                self._memory.want(peer.id, growth)
                if any(move.known.values()) and peer.credit.share < growth:
                    self._suspend([move])  # What it has yet to discard may be what takes the room.
                return None
            partitions = [copy.number] * len(keys)
            rows = pb.Rows(
                space_id=copy.space.id,
                table_id=table.table.id,
                partitions=partitions,
                keys=keys,
                records=records,
                timed=timed,
            )
            peer.credit.sent += growth
            self._replication.tell(peer, pb.Step(copy_chunk=rows))
        del move.keys[len(move.keys) - seen :]
        known.difference_update(met)
        if not move.keys and not known:
            move.tables.pop()
            move.keys = None
        return seen - len(met) + len(met) // KNOWN_PER_ENTRY, size

    def _send_discards(self, peer: Peer, move: _Move, known: set[int], most_entries: int) -> tuple[int, int]:
        gone = [known.pop() for _ in range(min(len(known), most_entries))]
        discard = pb.Inventory(id=move.copy.id, table_id=move.tables[-1].table.id, gaps=gaps_of(gone))
        self._replication.tell(peer, pb.Step(discard=discard))
        return len(gone), discard.ByteSize()

    def _send_histories(self, peer: Peer, copy: Copy) -> int:
        """Returns their bytes. No row may be made between these and the end of the copy."""
        size = 0
        for table in copy.space.tables.values():
            if history := table.histories.get(copy.number):
                step = pb.Step(history=pb.History(id=copy.id, table_id=table.table.id))
                history.export(step.history)
                self._replication.tell(peer, step)
                size += step.ByteSize()
        return size

    def _end(self, peer: Peer, moves: list[_Move]) -> None:
        end = pb.CopyEnd(ids=[move.copy.id for move in moves], versions=[move.copy.version for move in moves])
        end.loaded.extend(move.copy.id for move in moves if move.copy.number in move.copy.space.loaded)
        partitions: dict[int, set[int]] = {}
        for move in moves:
            partitions.setdefault(move.copy.space.id, set()).add(move.copy.number)
            self._ended_bytes += move.size_bytes
            self._begin_waiting(move)
            self.follow_map(move.copy)
        self._state.ledger.export(partitions, end)
        self._replication.tell(peer, pb.Step(copy_end=end))
