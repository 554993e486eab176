"""Takes clients' calls from arrival to reply.

A call is checked, split by team, and run where the team's leases hold. What can't run yet is parked for a
while. An answer is held until the team has confirmed every row that it could reveal; that goes for reads
too. Nothing here waits for anything else, so a slow partition holds up only its own calls.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from typing import NamedTuple

from partita.core import jobs
from partita.core.jobs import group, pick
from partita.errors import InvalidRequestError, LimitExceededError, PartitaError, failure_from
from partita.limits import MAX_REQUEST_CALLS, MAX_REQUEST_OPERATIONS
from partita.v1 import batch_pb2 as pb
from partita.v1 import types_pb2 as reasons
from partita_server.host import backup_reads, gates, reads
from partita_server.host.functions import Functions
from partita_server.host.state import ABSENT, LOST, VACANT, Obstacle, SpaceData, State, Team
from partita_server.host.stream import STREAM_REPLY_BYTES, STREAM_WAITING_BYTES, Bundle, Stream
from partita_server.host.tables import NO_TABLE, TableData
from partita_server.host.traffic import Traffic
from partita_server.host.waits import Waits
from partita_server.host.work import WORK_OVERHEAD, Answer, Outcome, Postponed, Waiting, Work, refusal
from partita_server.host.writes import Writes
from partita_server.record import MAX_TABLES
from partita_server.rights import Level

BUNDLE_PATIENCE = 0.01

Reader = Callable[[SpaceData, TableData, Team, Work, float], list[Outcome]]


class _Held(NamedTuple):
    round: int
    space: SpaceData
    answer: Answer
    size_bytes: int


class Calls:
    def __init__(
        self,
        state: State,
        readers: Mapping[int, Reader],
        writer: Writes,
        waits: Waits,
        functions: Functions,
        traffic: Traffic,
    ) -> None:
        # Streams that have something to be sent. The driver empties it.
        self.woken: dict[Stream, None] = {}
        self.traffic = traffic
        self.wanted_tables: dict[str, None] = {}
        self.parked: list[tuple[Postponed, int]] = []
        # Whether some parked work waits for a peer's confirmation, rather than for a lease or a map.
        self.short_of_room = False
        self._state = state
        self._readers = readers
        self._waits = waits
        self._functions = functions
        self._writes = writer
        self._held: dict[Team, list[_Held]] = {}
        self._bundles: dict[Bundle, float] = {}

    @property
    def idle(self) -> bool:
        return not self.parked and not self._held and not self._waits.count

    def take_request(self, stream: Stream, request: pb.BatchRequest, now: float) -> None:
        """Raises if the request as a whole is unacceptable; the stream then ends."""
        stream.floor = max(stream.floor, request.floor)
        calls, map_version = request.calls, request.map_version
        if len(calls) > MAX_REQUEST_CALLS:
            raise LimitExceededError(f"a request may have {MAX_REQUEST_CALLS} calls")
        if request.cancelled:
            self._waits.cancel(stream, set(request.cancelled))
        bundle = Bundle(stream)
        works = [Work(bundle, call, map_version, now) for call in calls]
        if (operations := sum(map(len, works))) > MAX_REQUEST_OPERATIONS:
            raise LimitExceededError(f"a request may have {MAX_REQUEST_OPERATIONS:,} operations")
        if works:
            self.traffic.batch_sizes.add(operations)
        tables, waiting = self._state.record.map.tables, len(self.parked) + stream.waits
        for work in works:
            try:
                work.check(work.table in tables)
            except PartitaError as error:
                self._reply(Answer(work, failure=failure_from(error)))
            else:
                self._run(work, now)
        # The client gathers its next calls until it hears something, so it is told if these will take a
        # while.
        if not works or len(self.parked) + stream.waits > waiting:
            stream.owed_response = True
            self._send(bundle)
        elif bundle.held:
            self._bundles[bundle] = now + BUNDLE_PATIENCE
        else:
            self._send(bundle)

    def _run(self, work: Work, now: float) -> None:
        if work.operation == jobs.FETCH_MAP:
            return self._reply(Answer(work, [0] * len(work)))
        if work.operation == jobs.RUN:
            return self._dispatch([self._functions.run_anywhere(work)], now)
        grid_map = self._state.record.map
        table_id = grid_map.table_id(work.table)
        # Leases make an older map safe to serve by, and with the coordinator gone a newer one may never come.
        if work.map_version > grid_map.version and (work.table_id != table_id or work.has_other_tables):
            return self._park(Postponed(work, "the host's map is behind"), now)
        if (
            work.stream.reply_bytes > STREAM_REPLY_BYTES
            or work.stream.waiting_bytes > 2 * STREAM_WAITING_BYTES
        ):
            return self._park(Postponed(work, "the client has too many replies on their way"), now)
        space = self._state.spaces.get(grid_map.space_of(work.table).id if work.table else work.space_id)
        if space is None or space.id != work.space_id or (work.table_id and work.table_id != table_id):
            return self._reply(
                refusal(work, reasons.REASON_NOT_PRIMARY, "the table is in another space, or was dropped")
            )
        try:
            if (space.is_per_host or work.handle) and not gates.follow_handle(grid_map, space, work):
                return self._park(Postponed(work, "the host's map is behind"), now)
            if not work.partitions:
                work.partitions = space.definition.partitions_of(work.keys)
            elif max(work.partitions) >= len(space.teams):
                raise InvalidRequestError(f"the space {space.name!r} has only {len(space.teams)} partitions")
        except PartitaError as error:
            return self._reply(Answer(work, failure=failure_from(error)))
        table = space.tables[table_id] if table_id else NO_TABLE
        # The other writes change nothing in a table that does not exist, so they need not make it.
        if not table_id and work.operation in (jobs.PUT, jobs.PUT_IF_ABSENT, jobs.INCREMENT, jobs.WATCH):
            return self._await_table(work, work.table, now)
        if not gates.may_be_shut(space, work):
            return self._run_open(space, table, work, now)
        is_write = work.operation in jobs.WRITES
        for gate, indexes in group([gates.obstacle(space, n, is_write) for n in work.partitions]).items():
            if gate:
                self._run_share(space, table, gate, work.share(indexes), now)
            else:
                self._run_open(space, table, work.share(indexes), now)
        return None

    def _run_open(self, space: SpaceData, table: TableData, work: Work, now: float) -> None:
        if work.any_copy and space.reads_anywhere:
            shares = group(backup_reads.answerable(self._state, space, table, work, now))
            if own := shares.get(True):
                self.traffic.backup_reads += len(own)
                self._get(table, work.share(own), now)
            if False not in shares:
                return
            work = work.share(shares[False])
        if self._is_plain_read(space, table, work, now):
            self._get(table, work, now)
            return
        for team, indexes in group(pick(space.teams, work.partitions)).items():
            self._run_share(space, table, team, work.share(indexes), now)

    def _get(self, table: TableData, work: Work, now: float) -> None:
        self._dispatch(reads.get(table, work, now), now)

    def _dispatch(self, outcomes: list[Outcome], now: float) -> None:
        """Those that reveal nothing unconfirmed."""
        for outcome in outcomes:
            if isinstance(outcome, Answer):
                self._reply(outcome)
            elif isinstance(outcome, Postponed):
                self._park(outcome, now)

    @staticmethod
    def _is_plain_read(space: SpaceData, table: TableData, work: Work, now: float) -> bool:
        """Whether the work can be answered whole and at once, as most reads can."""
        if (work.operation != jobs.GET and work.operation != jobs.GET_ENTRY) or table.timed:
            return False
        teams, written, partitions = space.teams, space.written, set(work.partitions)
        confirmed_before: dict[Team | Obstacle, float] = {}
        for team in set(map(teams.__getitem__, partitions)):
            if not isinstance(team, Team) or team.unleased(now):
                return False
            confirmed_before[team] = team.confirmed_before()
        if min(confirmed_before.values()) == math.inf:
            return True
        return all(written[number] < confirmed_before[teams[number]] for number in partitions)

    def _await_table(self, work: Work, name: str, now: float) -> None:
        try:
            if not work.rights().allows(Level.WRITE, name):
                raise InvalidRequestError(f"there is no table {name!r}, and making it takes the write right")
            if len(self._state.record.map.tables) >= MAX_TABLES:
                raise LimitExceededError(f"a grid may have {MAX_TABLES} tables, so {name!r} can't be made")
        except PartitaError as error:
            return self._reply(Answer(work, failure=failure_from(error)))
        if len(self.wanted_tables) < MAX_TABLES:
            self.wanted_tables[name] = None
        return self._park(
            Postponed(work, f"the table {name!r} is new, and no coordinator has made it yet"), now
        )

    def _run_share(
        self, space: SpaceData, table: TableData, team: Team | Obstacle, work: Work, now: float
    ) -> None:
        if team is ABSENT and work.operation == jobs.SNAPSHOT:
            team = LOST  # Whatever the loss policy, a backup must not take it for empty.
        if isinstance(team, Obstacle):
            text = f"partition {work.partitions[0]} of the space {space.name!r} {team.text}"
            if team.reason == reasons.REASON_UNAVAILABLE or work.map_version > self._state.record.map.version:
                return self._park(Postponed(work, text), now)
            if (team.reads_as_empty and work.operation not in jobs.WRITES) or (
                team is VACANT and work.operation == jobs.CLEAR
            ):
                nothing = gates.as_empty(work, now)
                return self._reply(nothing) if isinstance(nothing, Answer) else self._wait(nothing)
            return self._reply(refusal(work, team.reason, text))
        if peer := team.unleased(now):
            name = self._state.record.map.hosts[peer.id].name
            return self._park(Postponed(work, f"the primary has not heard from its backup {name}"), now)
        if work.operation not in jobs.WRITES:
            outcomes = self._readers[work.operation](space, table, team, work, now)
        elif team.congested():
            outcomes = [Postponed(work, "a backup or the disk is behind")]
        else:
            outcomes = self._writes.run(space, table, team, work, now)
        written = space.written
        for outcome in outcomes:
            if isinstance(outcome, Answer):
                self._hold(team, max(pick(written, outcome.work.partitions)), space, outcome)
            elif isinstance(outcome, Waiting):
                self._wait(outcome)
            elif isinstance(outcome, Postponed) and outcome.table:
                self._await_table(outcome.work, outcome.table, now)
            elif isinstance(outcome, Postponed):
                self.short_of_room = True
                self._park(outcome, now)
        return None

    # Waiting.

    def _wait(self, waiting: Waiting) -> None:
        try:
            self._waits.add(waiting)
        except PartitaError as error:
            self._reply(Answer(waiting.work, failure=failure_from(error)))

    def wake(self, works: Iterable[Work], now: float) -> None:
        for work in works:
            work.wake(now)
            try:
                work.check_rights()
            except PartitaError as error:
                self._reply(Answer(work, failure=failure_from(error)))
            else:
                self._run(work, now)

    def refuse(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            self._reply(answer)

    # Parking.

    def _park(self, postponed: Postponed, now: float) -> None:
        work = postponed.work
        if now >= work.give_up_at:
            self._reply(refusal(work, reasons.REASON_UNAVAILABLE, postponed.obstacle))
        else:
            size_bytes = work.size_bytes
            work.stream.count_waiting(size_bytes)
            self.parked.append((postponed, size_bytes))

    def retry_parked(self, now: float) -> None:
        parked, self.parked, self.wanted_tables = self.parked, [], {}
        self.short_of_room = False
        for postponed, size_bytes in parked:
            stream = postponed.work.stream
            was_congested = stream.congested
            stream.count_waiting(-size_bytes)
            if stream.open:
                self._run(postponed.work, now)
            if was_congested:
                self.woken[stream] = None

    # Holding.

    def _hold(self, team: Team, round_number: int, space: SpaceData, answer: Answer) -> None:
        if team.confirmed_before() > round_number:
            self._reply(answer)
        else:
            answer.work.values = []  # They are in the rows now.
            size_bytes = WORK_OVERHEAD + 32 * len(answer.work) + sum(map(len, answer.values))
            answer.work.stream.count_waiting(size_bytes)
            answer.work.bundle.held += 1
            self._held.setdefault(team, []).append(_Held(round_number, space, answer, size_bytes))

    @staticmethod
    def _unhold(held: _Held) -> Bundle:
        work = held.answer.work
        work.stream.count_waiting(-held.size_bytes)
        work.bundle.held -= 1
        return work.bundle

    def release(self, confirmer: object) -> None:
        """Sends the answers that a peer's confirmation, or a flush, has made safe."""
        for team in [team for team in self._held if confirmer in team.confirmers]:
            confirmed_before, still_held = team.confirmed_before(), []
            for held in self._held.pop(team):
                if held.round < confirmed_before:
                    bundle = self._unhold(held)
                    self._reply(held.answer)
                    if not bundle.held:
                        self._send(bundle)
                else:
                    still_held.append(held)
            if still_held:
                self._held[team] = still_held

    def regroup(self, deposed: Set[tuple[int, int]]) -> None:
        """After a new map, holds each answer for its partitions' present teams. Where this host has been
        deposed, the write may yet survive in a backup, and only a retry can find out. Nor is a write
        acknowledged with fewer backups than the space demands."""
        all_held, self._held = self._held, {}
        for held in (held for team_held in all_held.values() for held in team_held):
            space, answer = held.space, held.answer
            self._unhold(held)
            is_write = answer.work.operation in jobs.WRITES
            teams = [
                None
                if (space.id, number) in deposed or (is_write and gates.is_short(space, number))
                else space.teams[number]
                for number in answer.work.partitions
            ]
            for team, indexes in group(teams).items():
                if isinstance(team, Team):
                    self._hold(team, held.round, space, answer.share(indexes))
                else:
                    work = answer.work.share(indexes)
                    self._reply(
                        refusal(
                            work,
                            reasons.REASON_OUTCOME_UNKNOWN,
                            "the partition changed its primary or lost a backup",
                        )
                    )

    # Replying.

    def _reply(self, answer: Answer) -> None:
        work, stream = answer.work, answer.work.stream
        self.traffic.count(answer)
        if stream.open:
            response = pb.BatchResponse()
            # None is skipped, where an empty column would be walked.
            response.replies.add(
                id=work.call_id,
                positions=work.positions,
                failure=answer.failure,
                values=answer.values or None,
                results=answer.results or None,
                ttls_ms=answer.ttls_ms or None,
            )
            data = response.SerializeToString()
            stream.count_replies(len(data))
            if work.bundle.replies is None:
                stream.replies.append(data)
                self.woken[stream] = None
            else:
                work.bundle.replies.append(data)

    def _send(self, bundle: Bundle) -> None:
        """From now on, its replies go as they come."""
        self._bundles.pop(bundle, None)
        bundle.stream.replies += bundle.replies or ()
        bundle.replies = None
        self.woken[bundle.stream] = None

    def send_overdue(self, now: float) -> None:
        """A slow backup must not keep back the replies for other partitions."""
        for bundle in [bundle for bundle, due in self._bundles.items() if now >= due or not bundle.held]:
            self._send(bundle)
