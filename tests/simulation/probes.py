"""Counts how often the hard paths of the production logic are reached, by wrapping them for the run."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from partita.core.gather import Gather
from partita.v1.types_pb2 import REASON_FORGOTTEN
from partita_server.host.adoption import Adoption
from partita_server.host.calls import Calls
from partita_server.host.disk import Disk
from partita_server.host.follower import Follower
from partita_server.host.functions import Functions
from partita_server.host.history import Histories
from partita_server.host.ledger import Ledger
from partita_server.host.loading import Loading
from partita_server.host.memory import Memory
from partita_server.host.moves import Moves
from partita_server.host.promotion import Promotions
from partita_server.host.replication import Replication
from partita_server.host.rereading import Rereading
from partita_server.host.state import Team
from partita_server.host.waits import Waits
from partita_server.host.writes import Writes
from partita_server.query.views import Views
from partita_server.v1.peer_pb2 import CAUSE_UNWATCHED
from tests.simulation.invariants import require

# A name, the method, and what its arguments must show before it runs.
PROBES = [
    ("new primary pulled writes from a backup", Promotions, "take_tail", lambda self, peer, tail: tail.rows),
    ("new primary sent a backup what it lacked", Replication, "resend", lambda self, peer, rows: True),
    (
        "new primary waited out a lease",
        Promotions,
        "_is_fenced",
        lambda self, copy, now: any(
            until > now and host not in copy.place.backups for host, (until, _) in copy.fences.items()
        ),
    ),
    (
        "frame came again on a new link",
        Follower,
        "take_frame",
        lambda self, peer, frame: frame.round <= peer.received,
    ),
    (
        "deposed primary's rows dropped",
        Follower,
        "_take_rows",
        lambda self, peer, frame, rows: (
            rows.space_id in self._state.spaces
            and not self._counts(
                self._state.spaces[rows.space_id].copies.get(rows.partitions[0]), peer, frame
            )
        ),
    ),
    ("retry records moved", Ledger, "absorb", lambda self, partitions, end: end.retries),
    ("client's records forgotten", Ledger, "_forget", lambda self, client_id: True),
    (
        "retry answered from its record",
        Writes,
        "_set_repeats_aside",
        lambda self, space, work, outcomes, now: (
            work.numbers[0] in self._state.ledger.recall(work.stream.client_id, work.numbers)
        ),
    ),
    (
        "request older than the records",
        Calls,
        "_reply",
        lambda self, answer: answer.failure and answer.failure.reason == REASON_FORGOTTEN,
    ),
    ("answer held across a new map", Calls, "regroup", lambda self, deposed: self._held),
    (
        "copy suspended for a silent learner",
        Moves,
        "_suspend",
        lambda self, moves: any(m.started for m in moves),
    ),
    ("copy took several chunks", Moves, "_send_chunk", lambda self, peer, moves, now: moves[0].started),
    ("take answered from its record", Ledger, "recall_pages", lambda self, client_id, numbers: True),
    ("query started a partition over", Gather, "_take", lambda self, number, page: page.restarted),
    (
        "wait woken by a write",
        Calls,
        "_run",
        lambda self, work, now: work.bundle.replies is None and now < work.wait_until,
    ),
    ("wait cancelled", Waits, "cancel", lambda self, stream, ids=None: stream.waits and ids),
    ("wait held across a new map", Calls, "regroup", lambda self, deposed: self._waits.count),
    (
        "index built in several slices",
        Views,
        "build_some",
        lambda self, *most: next(iter(self.unbuilt.values())),
    ),
    (
        "backup answered a get",
        Calls,
        "_get",
        lambda self, table, work, now: self.traffic.backup_reads and work.any_copy,
    ),
    ("async copy cut off", Moves, "cut_off_laggards", lambda self, now: self.cut_off),
    ("history moved", Histories, "adopt", lambda self, message: message.versions),
    ("history turned off", Replication, "mark", lambda self, *given: given[-1] == CAUSE_UNWATCHED),
    (
        "transaction sent again by a new primary",
        Replication,
        "resend",
        lambda self, peer, rows: rows.continues,
    ),
    (
        "write waited for a function",
        Writes,
        "_set_locked_aside",
        lambda self, locked, work, outcomes: locked in work.partitions,
    ),
    (
        "function outlived its primary",
        Functions,
        "finish",
        lambda self, *outcome: (
            not isinstance(self.running.space.teams[self.running.work.partitions[0]], Team)
        ),
    ),
    (
        "load begun again",
        Loading,
        "_empty",
        lambda self, load: any(t.fragments for t in load.space.tables.values()),
    ),
    ("copy resumed from disk", Follower, "_take_copy_resume", lambda self, *given: True),
    ("entries on disk discarded", Follower, "_take_discard", lambda self, *given: True),
    ("copy read in several pages", Rereading, "_take_page", lambda self, copy, page: page.cursor),
    (
        "retry records read from disk",
        Rereading,
        "_take_retries",
        lambda self, page: any(item.retries for item in page.items),
    ),
    (
        "async writes waited for a late disk",
        Disk,
        "add_rows",
        lambda self, rows, is_sync: self.is_late and not is_sync,
    ),
    ("eviction", Memory, "_evict", lambda self, holder, wanted, least, now: True),
    (
        "host skipped a map",
        Adoption,
        "adopt",
        lambda self, record, host_id, now: record.map.version > self._state.record.map.version + 1,
    ),
    (
        "dropped host joined again",
        Adoption,
        "adopt",
        lambda self, record, host_id, now: self._state.host_id not in (0, host_id),
    ),
]


def _watch_for_second_runs(stack):
    """A history shows a second run only if some read happens to catch it. This sees every one."""
    confirmed, reply, commit = set(), Calls._reply, Writes._commit

    def note_reply(self, answer):
        if not answer.failure:
            confirmed.update((answer.work.stream.client_id, number) for number in answer.work.numbers)
        reply(self, answer)

    def note_commit(self, space, table, team, work, *rest):
        again = any((work.stream.client_id, number) in confirmed for number in work.numbers)
        require(not again, "a request has run twice")
        return commit(self, space, table, team, work, *rest)

    stack.enter_context(patch.object(Calls, "_reply", note_reply))
    stack.enter_context(patch.object(Writes, "_commit", note_commit))


@contextmanager
def probing(world, watchful):
    def wrap(name, method, matters):
        def probed(*arguments):
            world.reached[name] += bool(matters(*arguments))
            return method(*arguments)

        return probed

    with ExitStack() as stack:
        if watchful:
            _watch_for_second_runs(stack)
        for name, owner, method, matters in PROBES:
            stack.enter_context(patch.object(owner, method, wrap(name, getattr(owner, method), matters)))
        yield
