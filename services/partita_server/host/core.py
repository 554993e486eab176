"""A host's logic as one object: messages and ticks go in with the time, and frames are pulled out.

`HostCore` exists from the start and talks to the coordinator. Once that has given it a record, it has a
`Member`, which serves clients and peers.
"""

from partita.errors import UnavailableError
from partita.gridmap import Host
from partita.limits import check_protocol_version
from partita_server.buffers import Buffers
from partita_server.config import Timing
from partita_server.host.disk import Disk
from partita_server.host.member import Member
from partita_server.host.reports import Reporter
from partita_server.record import GridClock, Record
from partita_server.v1 import control_pb2

TICK = 0.02


class HostCore:
    def __init__(
        self,
        identity: Host,
        own_budget: int | None,
        default_budget: int,
        buffers: Buffers,
        now: float,
        disk: Disk | None = None,
    ) -> None:
        self.disk = disk or Disk(identity.incarnation, "", None, now)
        self.reporter = Reporter(identity, now)
        self.member: Member | None = None
        self.buffers = buffers
        self._clock = GridClock(now)
        self._budgets = own_budget, default_budget

    @property
    def timing(self) -> Timing:
        return self.member.state.record.settings.timing if self.member else Timing()

    @property
    def grid_id(self) -> str:
        return self.member.state.record.map.grid_id if self.member else ""

    def joined(self) -> Member:
        if self.member is None:
            raise UnavailableError("the host has not joined a grid yet")
        return self.member

    def take_report(self, now: float) -> bytes | None:
        if not self.reporter.due:
            return None
        report, with_holdings = self.reporter.begin_report(self.timing, now)
        report.clock_ms = self._clock.read(now)
        if self.member:
            self.member.fill_report(report, with_holdings, now)
            return report.SerializeToString()
        if with_holdings:
            report.holdings.budget = self._budgets[0] or self._budgets[1]
        # So another grid's coordinator turns it away, and one whose record is gone can ask for this one.
        report.grid_id = self.disk.grid_id
        if stored := self.disk.record:
            report.map_version = stored.map.version
            if self.reporter.owes_record:
                self.reporter.owes_record = False
                report.record.CopyFrom(stored.proto)
        return report.SerializeToString()

    def receive_control(self, data: bytes, now: float) -> None:
        response = control_pb2.ControlResponse.FromString(data)
        check_protocol_version(response.protocol_version)
        self.reporter.hear(response, now)
        self._clock.hear(response.clock_ms, now)
        if response.HasField("record"):
            if self.member is None:
                record = Record.from_proto(response.record)
                self.member = Member(
                    record, self.reporter, self._clock, *self._budgets, self.buffers, self.disk, now
                )
            else:
                self.member.offer(response.record, now)

    def advertise_direct(self, port: int, now: float) -> None:
        self.reporter.identity, self.reporter.due = self.reporter.identity._replace(direct_port=port), True

    def leave(self, now: float) -> None:
        if self.reporter.leaving_since is None:
            self.reporter.leaving_since, self.reporter.due = now, True

    def reason_to_exit(self, now: float) -> str | None:
        return self.reporter.reason_to_exit(self.member.state if self.member else None, now)

    def tick(self, now: float) -> None:
        self.reporter.tick(self.timing, now)
        if self.member:
            self.member.tick(now)
