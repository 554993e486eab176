"""Decides which streams a client opens, and which map it believes.

A host is dialled when first needed: at its own address, and after a failure through a gateway, by turns. A
better way, which is its own address or else its direct link, is tried beside the stream in use, so one
that is blocked costs no call any time. Maps arrive on those streams. When calls stall, probes ask one
address after another for its map, so a frozen host can't keep the client on an old one.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from partita.core.jobs import Job, Part
from partita.direct import RETRY_INTERVAL
from partita.gridmap import GridMap, Host
from partita.limits import PROTOCOL_VERSION
from partita.v1 import batch_pb2 as pb

PROBE_INTERVAL = 0.2
PROBE_TIMEOUT = 3.0
FIRST_DIAL_TIMEOUT, LONGEST_DIAL_TIMEOUT = 1.0, 5.0
FIRST_BACKOFF, LONGEST_BACKOFF = 0.02, 0.5


class Channel:
    """One stream, as the logic sees it. One with no host is a probe, and closes with its first response."""

    def __init__(self, address: str, host: Host | None, hello: pb.Hello, ready_by: float) -> None:
        self.address = address
        self.host = host
        self.hello: pb.Hello | None = hello
        self.forwarded = hello.forward
        # 0 for gRPC.
        self.direct_port = 0
        self.ready_by = ready_by
        self.ready = False
        self.woken = False
        # The first call of the last request, until the host has answered or said that it will take a while.
        self.awaiting = 0
        self.sent_at = 0.0
        self.gathering: dict[tuple[str, int], Job] = {}
        self.queued: deque[Part] = deque()
        self.sent: dict[int, Part] = {}
        self.cancelled: list[int] = []

    @property
    def idle(self) -> bool:
        return not (self.gathering or self.queued or self.sent)


class Dial(NamedTuple):
    """Open a stream to the channel's address, and take its first request."""

    channel: Channel


class Wake(NamedTuple):
    """Take the channel's requests, as fast as its stream accepts them, until there is none."""

    channel: Channel


class Hangup(NamedTuple):
    channel: Channel


class Notice(NamedTuple):
    """A line for the log."""

    text: str


Effect = Dial | Wake | Hangup | Notice


@dataclass
class _Approach:
    """How dialling one host has gone."""

    by_gateway: bool
    failures: int = 0
    next_dial: float = 0.0
    # When to try its own address again, and its direct link.
    next_own_try: float = 0.0
    next_direct_try: float = 0.0


class Dialer:
    def __init__(self, seeds: Sequence[str], client_id: bytes, gateway_only: bool) -> None:
        self.map: GridMap | None = None
        self.effects: list[Effect] = []
        self.channels: dict[Channel, None] = {}
        self.routes: dict[int, Channel] = {}
        self.last_problem = ""
        # The id of the first host that answered, for as long as that lives.
        self.home = 0
        # Inside a host: its own, which it reaches with no connection.
        self.own_address = ""
        self._seeds = list(seeds)
        self._client_id = client_id
        self._gateway_only = gateway_only
        self._approaches: dict[int, _Approach] = {}
        self._heard: dict[str, float] = {}
        # Addresses that failed, or answered for another grid, since this grid was last heard from.
        self._not_ours: set[str] = set()
        self._probes = 0
        self._next_probe = 0.0
        self._reached_a_host = False
        self._fell_back = self._missed_direct = False

    def addresses(self) -> list[str]:
        """Where any host can be asked, the most promising first."""
        return sorted(self._known_addresses(), key=lambda address: -self._heard.get(address, -1e9))

    def distrust(self, address: str) -> None:
        self._heard[address] = -math.inf

    def _known_addresses(self) -> list[str]:
        hosts = self.map.live_hosts.values() if self.map and not self._gateway_only else ()
        return list(dict.fromkeys([*self._seeds, *(host.address for host in hosts)]))

    def channel_to(self, host_id: int, now: float) -> Channel | None:
        """None while the host is down, or may not be dialled again yet."""
        if channel := self.routes.get(host_id):
            return channel
        host = self.map.live_hosts.get(host_id) if self.map else None
        if host is None:
            return None
        by_gateway = self._gateway_only or (self._fell_back and not self._reached_a_host)
        approach = self._approaches.setdefault(host_id, _Approach(by_gateway))
        if now < approach.next_dial:
            return None
        gateways = [address for address in self.addresses() if address != host.address or self._gateway_only]
        gateway = (
            gateways[approach.failures // 2 % len(gateways)] if approach.by_gateway and gateways else None
        )
        timeout = min(FIRST_DIAL_TIMEOUT * (1 + approach.failures // 2), LONGEST_DIAL_TIMEOUT)
        self.routes[host_id] = channel = self._dial(
            gateway or host.address, host, bool(gateway), now + timeout
        )
        return channel

    def _dial(self, address: str, host: Host | None, forward: bool, ready_by: float) -> Channel:
        hello = pb.Hello(protocol_version=PROTOCOL_VERSION, client_id=self._client_id, forward=forward)
        if host and self.map:
            hello.grid_id, hello.incarnation = self.map.grid_id, host.incarnation
        channel = Channel(address, host, hello, ready_by)
        self.channels[channel] = None
        self.effects.append(Dial(channel))
        return channel

    def look_for_map(self, now: float) -> None:
        if now < self._next_probe:
            return
        self._next_probe = now + PROBE_INTERVAL
        # Every other probe goes to a seed: behind a gateway, no other address answers.
        addresses = self._known_addresses() if self._probes % 2 else self._seeds
        turn = self._probes // 2 if self.map else self._probes
        self._probes += 1
        self._probe(addresses[turn % len(addresses)], now)

    def _probe(self, address: str, now: float) -> None:
        if not any(channel.address == address and not channel.host for channel in self.channels):
            self._dial(address, None, False, now + PROBE_TIMEOUT)

    def believes(self, grid_id: str, address: str, now: float) -> bool:
        """Whether to take maps of this grid. Another grid is believed only once ours answers nowhere, so
        that a stranger at a dead host's address does not lure the client away."""
        if self.map is None or grid_id == self.map.grid_id:
            return True
        self._not_ours.add(address)
        self.distrust(address)
        self.last_problem = f"{address} belongs to another grid"
        unasked = [address for address in self._known_addresses() if address not in self._not_ours]
        for other in unasked:
            self._probe(other, now)
        return not unasked

    def adopt(self, new: GridMap) -> list[Channel]:
        """Returns the channels to hosts that are no more."""
        same_grid = self.map is None or self.map.grid_id == new.grid_id
        if not same_grid:
            self.effects.append(Notice(f"the grid was replaced; now using grid {new.grid_id}"))
        self.map = new
        live = new.live_hosts if same_grid else {}
        self.home = self.home if self.home in live else 0
        self._approaches = {host: known for host, known in self._approaches.items() if host in live}
        self._heard = {a: self._heard[a] for a in self._known_addresses() if a in self._heard}
        return [channel for channel in self.channels if channel.host and channel.host.id not in live]

    def heard(self, channel: Channel, now: float) -> None:
        self._heard[channel.address] = now
        self._not_ours.clear()
        if channel.ready or channel.host is None:
            return
        channel.ready = True
        approach = self._approaches[channel.host.id]
        approach.failures, approach.by_gateway = 0, channel.forwarded
        approach.next_own_try = now + RETRY_INTERVAL
        if not channel.forwarded:
            self._reached_a_host = True
            self.routes[channel.host.id] = channel
            self._try_better_way(channel, channel.host, now)
        elif not self._gateway_only and not self._fell_back:
            self._fell_back = True
            self.effects.append(
                Notice(f"can't reach {channel.host.address}; going through the gateway {channel.address}")
            )

    def drop(self, channel: Channel, problem: str | None, now: float) -> None:
        del self.channels[channel]
        self.effects.append(Hangup(channel))
        if problem and channel.direct_port and not channel.ready:
            if not self._missed_direct:
                self._missed_direct = True
                text = f"can't reach port {channel.direct_port} of {channel.address}; staying with gRPC"
                self.effects.append(Notice(f"{text} ({problem})"))
        elif problem:
            self.last_problem = f"{channel.address}: {problem}"
            self._not_ours.add(channel.address)
            if not channel.forwarded or not channel.ready:
                self.distrust(channel.address)
        if channel.host is None or self.routes.get(channel.host.id) is not channel:
            return
        del self.routes[channel.host.id]
        if approach := self._approaches.get(channel.host.id):
            if not channel.ready:
                approach.failures += 1
                approach.by_gateway = self._gateway_only or not channel.forwarded
            approach.next_dial = now + min(FIRST_BACKOFF * approach.failures, LONGEST_BACKOFF)

    def _try_better_way(self, channel: Channel, host: Host, now: float) -> None:
        assert self.map
        approach, port = self._approaches[host.id], self.map.hosts[host.id].direct_port
        if self._gateway_only or channel.direct_port or host.address == self.own_address:
            return
        if channel.forwarded:
            if now >= approach.next_own_try:
                approach.next_own_try = now + RETRY_INTERVAL
                self._dial(host.address, host, False, now + LONGEST_DIAL_TIMEOUT)
        elif port and now >= approach.next_direct_try:
            approach.next_direct_try = now + RETRY_INTERVAL
            self._dial(host.address, host, False, now + LONGEST_DIAL_TIMEOUT).direct_port = port

    def tick(self, now: float) -> list[Channel]:
        """Returns the channels that took too long to open."""
        for channel in list(self.channels):
            if channel.host is None or not channel.ready:
                continue
            if self.routes.get(channel.host.id) is channel:
                self._try_better_way(channel, channel.host, now)
            elif channel.idle:
                self.drop(channel, None, now)
        return [channel for channel in self.channels if not channel.ready and now >= channel.ready_by]
