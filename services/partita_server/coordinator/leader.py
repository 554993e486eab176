"""What a coordinator does while it leads: hears the hosts, and proposes each next record.

A partition map exchange has four steps: ask the hosts what they hold, decide, store, publish. One opens at
the start of a term, when the hosts change, and for each admin request. Asking and confirming each end at a
deadline, so a silent host holds nobody up, except a request that every host must know of. Failover never
waits for an exchange; only moves and admin requests do.
"""

import logging
import math
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

from partita.core.jobs import Waiter
from partita.errors import ConflictError, OutcomeUnknownError, PartitaError, UnavailableError
from partita.gridmap import Table
from partita.limits import PROTOCOL_VERSION
from partita.v1 import admin_pb2
from partita_server.config import MAX_DRIFT
from partita_server.coordinator import (
    baseline,
    commands,
    definitions,
    failover,
    homes,
    hot_spots,
    losses,
    membership,
)
from partita_server.coordinator.commands import COMMANDS, check_room_for_indexes, must_reach_every_host
from partita_server.coordinator.contacts import Contacts, Stream, View
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.goals import Placer, Wanted
from partita_server.coordinator.journal import Journal
from partita_server.coordinator.picture import add_pictures
from partita_server.coordinator.pods import Pods
from partita_server.coordinator.progress import FinishedCopies
from partita_server.coordinator.rebalance import Rebalance, is_mostly_copying, place_new
from partita_server.coordinator.report import full_status
from partita_server.coordinator.slices import Sliced, at_once
from partita_server.record import MAX_TABLES, GridClock, Record
from partita_server.v1 import control_pb2 as pb

log = logging.getLogger("partita.coordinator")

MAX_REQUESTS = 1000
# Each map costs every host and client a pass over all partitions, so larger grids get fewer.
PASS_INTERVAL, PASS_INTERVAL_PER_PARTITION = 0.04, 25e-6
# While the hosts have enough to copy, the next steps of moves gather for up to this long, and share a map.
GATHER_SECONDS = 0.5


@dataclass(eq=False)
class _Request:
    message: Any
    waiter: Waiter
    exchange: int
    # When it stops waiting for answers, and later for confirmations.
    deadline: float
    response: Any = None
    # Whether every host must know of it, and then when no host that was given up can serve any more.
    strict: bool = False
    safe_at: float | None = None


def _is_routine(report: pb.ControlRequest, last: pb.ControlRequest) -> bool:
    """Whether it differs from the last only in what changes all the time."""
    ours, theirs = (
        [
            (field.name, value)
            for field, value in one.ListFields()
            if field.name not in ("clock_ms", "holdings")
        ]
        for one in (report, last)
    )
    return ours == theirs


class Leader:
    def __init__(self, name: str, record: Record, counts: Counter[str], now: float) -> None:
        self.record = record
        # Why the coordinator's grid.yaml is not applied.
        self.config_problem = ""
        # Streams that have something to be sent. The driver empties it.
        self.woken: dict[Stream, None] = {}
        # Whether its last pass found all well, and it has heard nothing of note since. The driver can then be
        # slow.
        self.is_calm = False
        self._name = name
        self._contacts = Contacts(record.settings.timing, now)
        self._clock = GridClock(now)
        self._counts = counts
        self.placer = Placer()
        self._commands = COMMANDS | {admin_pb2.RebalanceRequest: partial(commands.rebalance, self.placer)}
        # The goals of the stored record and of the proposed one.
        self._wanted: dict[int, Wanted] | None = None
        self._wanted_next: dict[int, Wanted] | None = None
        self._asking: list[_Request] = []
        self._storing: list[_Request] = []
        self._confirming: list[_Request] = []
        # What the proposed record was made from.
        self._draft: Draft | None = None
        self.journal = Journal()
        self._finished_copies = FinishedCopies()
        self._stuck: dict[int, str] = {}
        self._short_of_room = 0
        self._homeless: list[str] = []
        self._data_hosts_since = now
        self._next_pass = -math.inf
        # When a host was last given up. A predecessor may have done so just now.
        self._gave_up_at = now if record.map.hosts else -math.inf
        # Numbers differ between terms, so that a host never takes a new exchange for one that it has
        # answered.
        self._exchange = record.term << 32
        self._moves_wait_for = self._open_exchange("term", now)
        self._gather_until = now

    # Hosts.

    def receive(self, stream: Stream, data: bytes, now: float) -> None:
        """Raises if the host can't be heard; the stream then ends."""
        report = pb.ControlRequest.FromString(data)
        if report.grid_id not in ("", self.record.map.grid_id):
            raise ConflictError("this coordinator leads another grid")
        if report.map_version > self.record.map.version:
            raise UnavailableError("this coordinator's record is older than the host's map")
        self.is_calm &= stream.contact is not None and _is_routine(report, stream.contact.report)
        self._contacts.hear(stream, report, now)
        self._clock.hear(report.clock_ms, now)
        if any(name not in self.record.map.tables for name in report.wanted_tables):
            self._next_pass = min(self._next_pass, now)
        stream.map_version = max(stream.map_version, report.map_version)
        stream.owed_response = True
        self.woken[stream] = None

    def disconnect(self, stream: Stream, now: float) -> None:
        self.is_calm = False
        self._contacts.disconnect(stream, now)

    def take_response(self, stream: Stream, now: float) -> bytes | None:
        if not stream.owed_response or stream.contact is None:
            return None
        stream.owed_response = False
        response = pb.ControlResponse(
            protocol_version=PROTOCOL_VERSION,
            clock_ms=self._clock.read(now),
            exchange=self._exchange,
            refusal=stream.contact.refusal,
        )
        member = self.record.map.incarnations.get(stream.contact.report.host.incarnation)
        if member:
            response.stuck = self._stuck.get(member.id, "")
        # A newcomer gets no record before it is admitted: that would tie it to this grid for good.
        if stream.map_version < self.record.map.version and (member or stream.map_version):
            stream.map_version = self.record.map.version
            return response.SerializeToString() + self.record.as_response
        return response.SerializeToString()

    def _wake_all(self) -> None:
        for contact in self._contacts.by_incarnation.values():
            if contact.stream:
                contact.stream.owed_response = True
                self.woken[contact.stream] = None

    def _open_exchange(self, cause: str, now: float) -> tuple[int, float]:
        self._counts[f"exchange for {cause}"] += 1
        self._exchange += 1
        self.is_calm = False
        self._wake_all()
        return self._exchange, now + self.record.settings.timing.exchange_timeout

    def _unanswered(self, view: View, exchange: int) -> set[int]:
        return {host for host in view.healthy if view.contact[host].report.exchange < exchange}

    # Admin requests.

    def submit(self, message: Any, waiter: Waiter, now: float) -> None:
        if len(self._asking) >= MAX_REQUESTS:
            raise UnavailableError("the coordinator has too many requests waiting")
        self._asking.append(_Request(message, waiter, *self._open_exchange("request", now)))

    def _answered(self, view: View, now: float, status: bool) -> list[_Request]:
        """Takes the status requests, or the others, whose exchange has had its answers or its time."""
        ready: list[_Request] = []
        waiting: list[_Request] = []
        for request in self._asking:
            in_time = now >= request.deadline or not self._unanswered(view, request.exchange)
            if request.waiter.done():
                continue
            is_status = isinstance(request.message, admin_pb2.GetStatusRequest)
            (ready if in_time and is_status == status else waiting).append(request)
        self._asking = waiting
        return ready

    def last_known_status(self, now: float) -> admin_pb2.GetStatusResponse:
        """Without asking the hosts, so its sizes may be a second old."""
        self._contacts.advance(now)
        return at_once(self._status(View(self.record.map.hosts, self._contacts), 0))

    def overview(self, now: float) -> Sliced[pb.GetOverviewResponse]:
        """Without asking the hosts either. It shows the map as it is at the first slice."""
        self._contacts.advance(now)
        grid_map = self.record.map
        view = View(grid_map.hosts, self._contacts)
        overview = pb.GetOverviewResponse(host_ids=list(grid_map.hosts), decisions=self.journal.recent(now))
        overview.status.CopyFrom((yield from self._status(view, 0)))
        yield
        yield from add_pictures(grid_map, view, overview)
        return overview

    def _status(self, view: View, exchange: int) -> Sliced[admin_pb2.GetStatusResponse]:
        grid_map, wanted = self.record.map, self._wanted or self.placer.wanted(Draft(self.record))
        unanswered = self._unanswered(view, exchange)
        status = yield from full_status(grid_map, view, wanted, unanswered, self._finished_copies.count)
        if self._contacts.all_know_hot_keys:
            hot_spots.add_keys(grid_map, view, status)
        status.coordinator, status.term = self._name, self.record.term
        status.balanced &= not self.placer.pending
        if (after := self.record.settings.persistence.baseline_after) is not None:
            status.baseline.follows_after = after
        status.warnings.extend([*self.placer.problems.values(), *self._homeless])
        for host in self.record.map.live_hosts.values() if self.record.settings.direct else ():
            if not host.direct_port:
                status.warnings.append(f"{host.name} has no direct port, so it is reached over gRPC")
        if self.config_problem:
            status.warnings.append(f"the coordinator's grid.yaml is not applied: {self.config_problem}")
        if self._short_of_room:
            status.warnings.append(
                f"{self._short_of_room} partitions can't move: their new hosts have no room"
            )
        for contact in self._contacts.by_incarnation.values():
            if contact.refusal:
                status.warnings.append(f"{contact.report.host.name} can't join: {contact.refusal}")
        return status

    def _is_confirmed(self, request: _Request, view: View, now: float) -> bool:
        version, timing = request.response.map_version, self.record.settings.timing
        lagging = {
            host for host in self.record.map.live_hosts if view.contact[host].report.map_version < version
        }
        if not request.strict:
            return lagging.isdisjoint(view.healthy) or now >= request.deadline
        if request.safe_at is None and not lagging:
            lately = now - self._gave_up_at < timing.failure_timeout + timing.lease
            request.safe_at = now + timing.lease * (1 + MAX_DRIFT) * lately
        return request.safe_at is not None and now >= request.safe_at

    def answer_requests(self, now: float) -> None:
        if not self._asking and not self._confirming:
            return
        self._contacts.advance(now)
        view = View(self.record.map.hosts, self._contacts)
        for request in self._answered(view, now, status=True):
            request.waiter.set_result(at_once(self._status(view, request.exchange)))
        for request in self._confirming:
            if not request.waiter.done() and self._is_confirmed(request, view, now):
                request.waiter.set_result(request.response)
        self._confirming = [request for request in self._confirming if not request.waiter.done()]

    # Records.

    def propose(self, pods: Pods | None, now: float) -> Record | None:
        """The next record, if anything should change. `stored` or `resign` must follow."""
        contacts = self._contacts
        contacts.advance(now)
        requests = (
            self._answered(View(self.record.map.hosts, contacts), now, status=False) if self._asking else []
        )
        if now < self._next_pass and not requests:
            return None
        draft = Draft(self.record)
        self._next_pass = (
            now + PASS_INTERVAL + PASS_INTERVAL_PER_PARTITION * sum(map(len, draft.places.values()))
        )
        if pods is not None:
            contacts.see_pods(pods)
        membership.decide_states(draft, contacts)
        membership.admit_joiners(draft, contacts)
        if draft.hosts != self.record.map.hosts:
            self._moves_wait_for = self._open_exchange("hosts", now)
        if {host.id for host in draft.data_hosts()} != self.record.map.data_hosts.keys():
            self._data_hosts_since = now
        view = View(draft.hosts, contacts)
        is_steady = (
            not requests and view.healthy == draft.hosts.keys() and draft.hosts == self.record.map.hosts
        )
        gathers = is_steady and now < self._gather_until and is_mostly_copying(draft, view)
        failover.decide(draft, view, now, admits_learners=not gathers)
        losses.apply_policies(draft, view)
        draft = self._run_commands(draft, view, requests)
        self._homeless = homes.tend(draft, view)
        self._make_wanted_tables(draft, view)
        exchange, deadline = self._moves_wait_for
        is_informed = now >= deadline or (
            view.healthy >= self.record.map.live_hosts.keys() and not self._unanswered(view, exchange)
        )
        baseline.tend(draft, view, now - self._data_hosts_since if is_informed else None)
        self._wanted_next = wanted = self.placer.wanted(draft)
        baseline.store_plans(draft, self.placer.planned)
        place_new(draft, view, wanted)
        if is_informed and not gathers:
            rebalance = Rebalance(draft, view, wanted, now - self._data_hosts_since)
            rebalance.run(self.placer.pending)
            self._stuck, self._short_of_room = rebalance.stuck, rebalance.short_of_room
        membership.remove_departed(draft)
        self._draft, sentences = draft, draft.sentences()
        is_busy = (
            sentences or gathers or self._storing or self._asking or self._confirming or self.placer.pending
        )
        self.is_calm = is_informed and not is_busy and view.healthy == draft.hosts.keys()
        if not sentences and not self._storing:
            return None
        # A request that changes nothing is stored too: only the write proves that this coordinator leads.
        record = draft.finish() if sentences else self.record
        for request in self._storing:
            request.response.map_version = record.map.version
        return record

    def _run_commands(self, draft: Draft, view: View, requests: list[_Request]) -> Draft:
        for request in requests:
            attempt = draft.fork()
            try:
                request.response = self._commands[type(request.message)](attempt, view, request.message)
                check_room_for_indexes(draft, attempt, view)
            except PartitaError as error:
                request.waiter.set_exception(error)
            else:
                draft, request.strict = attempt, must_reach_every_host(request.message)
                self._storing.append(request)
        return draft

    def _make_wanted_tables(self, draft: Draft, view: View) -> None:
        for contact in view.contact.values():
            # An older report may ask for a table that has been made, and dropped, since.
            current = contact.report.map_version == self.record.map.version
            for name in contact.report.wanted_tables if current else ():
                if name not in draft.tables and len(draft.tables) < MAX_TABLES:
                    definitions.create_table(draft, Table(0, name, 0))

    def stored(self, record: Record, now: float) -> None:
        if self.record.map.live_hosts.keys() - record.map.live_hosts.keys():
            self._gave_up_at = now
        changes = Counter(failover.changes(self.record.map, record.map))
        self._counts.update(changes)
        self._finished_copies.follow(record.map, changes["moves"], now)
        self.record, self._wanted, self._gather_until = record, self._wanted_next, now + GATHER_SECONDS
        self._contacts.timing = record.settings.timing
        self._contacts.keep_only(record.map.incarnations)
        if draft := self._draft:
            self.journal.add_draft(draft, now)
            for sentence in draft.sentences():
                log.info("map %d: %s", record.map.version, sentence)
        for request in self._storing:
            request.deadline = now + record.settings.timing.exchange_timeout
        self._confirming += self._storing
        self._storing = []
        self._wake_all()

    def resign(self) -> None:
        for request in (*self._asking, *self._storing, *self._confirming):
            if request.waiter.done():
                continue
            if request in self._confirming and not request.strict:
                request.waiter.set_result(request.response)
            else:
                kind = OutcomeUnknownError if request.response else UnavailableError
                request.waiter.set_exception(kind("the coordinator has stopped leading"))
