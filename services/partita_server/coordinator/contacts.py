"""What the leader has heard from each host, and whom it suspects.

Safety never rests on a suspicion; a wrong one costs a failover. Even so, a leader that was paused or has
heard from nobody assumes that the fault was its own, and gives every host a full timeout.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from partita.errors import InvalidRequestError
from partita.gridmap import DOWN, Host, Partition
from partita_server.config import MIN_HEARTBEATS_PER_TIMEOUT, Timing
from partita_server.coordinator.pods import Pod, Pods
from partita_server.record import check_host
from partita_server.v1 import control_pb2 as pb


class Size(NamedTuple):
    total: int = 0
    # The part that can't be evicted, and so needs room.
    pinned: int = 0


_EMPTY = Size()


class Contact:
    """One incarnation."""

    def __init__(self, now: float) -> None:
        self.report = pb.ControlRequest()
        self.identity: Host | None = None
        self.heard_at = -math.inf
        self.expected_since = now
        self.disconnected_at = math.inf
        self.down_since: float | None = None
        self.stream: Stream | None = None
        self.holdings: pb.Holdings | None = None
        self.sizes: dict[tuple[int, int], Size] = {}
        self.caught_up: set[tuple[int, int, int]] = set()
        self.starting: set[tuple[int, int]] = set()
        self.unreachable: set[int] = set()
        self.lagging: set[tuple[int, int, int]] = set()
        self.refusal = ""
        self.pod: Pod | None = None

    @property
    def why_leaving(self) -> str:
        if self.report.leaving:
            return "it was told to stop"
        return "its pod is being deleted" if self.pod and self.pod.terminating else ""

    def hear(self, report: pb.ControlRequest, now: float) -> None:
        self.report, self.disconnected_at = report, math.inf
        if not report.deaf:
            self.heard_at = now
        self.caught_up = {(c.id.space_id, c.id.partition, c.learner_since) for c in report.caught_up}
        self.starting = {(partition.space_id, partition.partition) for partition in report.starting}
        self.unreachable = set(report.unreachable)
        self.lagging = {(late.id.space_id, late.id.partition, late.host) for late in report.lagging}
        if report.HasField("holdings"):
            self.holdings = report.holdings
            self.sizes = {
                (space.space_id, number): Size(total, pinned)
                for space in report.holdings.sizes
                for number, total, pinned in zip(space.partitions, space.bytes, space.pinned_bytes)
            }


class Stream:
    """One control stream."""

    def __init__(self) -> None:
        self.contact: Contact | None = None
        self.map_version = 0
        self.owed_response = False


class Contacts:
    def __init__(self, timing: Timing, now: float) -> None:
        self.timing = timing
        self.now = now
        self.by_incarnation: dict[str, Contact] = {}
        self._lenient_until = now + timing.failure_timeout
        self._last_heard = now

    def of(self, host: Host) -> Contact:
        if host.incarnation not in self.by_incarnation:
            self.by_incarnation[host.incarnation] = Contact(self.now)
        return self.by_incarnation[host.incarnation]

    def hear(self, stream: Stream, report: pb.ControlRequest, now: float) -> Contact:
        self.advance(now)
        if stream.contact is None:
            identity = Host.from_proto(report.host)
            check_host(identity)
            stream.contact = self.of(identity)
            stream.contact.identity, stream.contact.stream = identity, stream
        if stream.contact.stream is not stream:
            raise InvalidRequestError("the host has opened a newer stream")
        stream.contact.hear(report, now)
        self._last_heard = max(self._last_heard, stream.contact.heard_at)
        return stream.contact

    def disconnect(self, stream: Stream, now: float) -> None:
        if stream.contact and stream.contact.stream is stream:
            stream.contact.stream, stream.contact.disconnected_at = None, now

    def advance(self, now: float) -> None:
        if now - self._last_heard > MIN_HEARTBEATS_PER_TIMEOUT * self.timing.heartbeat:
            self._lenient_until = now + self.timing.failure_timeout
        self.now = now

    def see_pods(self, pods: Pods) -> None:
        for contact in self.by_incarnation.values():
            # A pod that was deleted by force may be gone before it was seen terminating.
            contact.pod = pods.get(contact.report.pod_uid) or (
                contact.pod and contact.pod._replace(terminating=True)
            )

    def answers(self, contact: Contact) -> bool:
        return (
            contact.stream is not None
            and self.now - contact.heard_at <= MIN_HEARTBEATS_PER_TIMEOUT * self.timing.heartbeat
        )

    def suspicion(self, contact: Contact) -> str | None:
        """Why the host should be given up, if it should."""
        if self.now < self._lenient_until:
            return None
        if self.now - contact.disconnected_at > self.timing.disconnect_timeout:
            return "its connection has ended"
        if self.now - max(contact.heard_at, contact.expected_since) > self.timing.failure_timeout:
            return f"it has been silent for {self.timing.failure_timeout:g} s"
        return None

    @property
    def all_know_hot_keys(self) -> bool:
        """A host of an earlier release would pass a status's hot keys on to any caller."""
        return all(
            contact.holdings and contact.holdings.HasField("traffic")
            for contact in self.by_incarnation.values()
            if contact.stream and contact.report.map_version
        )

    def keep_only(self, incarnations: Container[str]) -> None:
        self.by_incarnation = {i: c for i, c in self.by_incarnation.items() if i in incarnations or c.stream}


class View:
    """The hosts of a draft with what is known of them, by host id."""

    def __init__(self, hosts: Mapping[int, Host], contacts: Contacts) -> None:
        self.contact = {host.id: contacts.of(host) for host in hosts.values()}
        self.healthy = {
            host.id
            for host in hosts.values()
            if host.state != DOWN and contacts.answers(self.contact[host.id])
        }

    def are_cut(self, one: int, other: int) -> bool:
        return other in self.contact[one].unreachable or one in self.contact[other].unreachable

    def is_serving(self, space_id: int, number: int, place: Partition) -> bool:
        primary = self.contact[place.primary]
        has_started = primary.report.map_version >= place.epoch and (space_id, number) not in primary.starting
        return place.primary in self.healthy and has_started

    def is_lagging(self, space_id: int, number: int, place: Partition, host: int) -> bool:
        """Whether the primary has stopped sending writes to an async backup."""
        return (space_id, number, host) in self.contact[place.primary].lagging

    def size_of(self, space_id: int, number: int, place: Partition) -> Size:
        """After a hand-over, the former primary's report is the latest."""
        key = space_id, number
        return max((self.contact[host].sizes.get(key, _EMPTY) for host in place.in_sync), default=_EMPTY)
