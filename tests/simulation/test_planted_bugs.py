"""The simulator can fail: each of these bugs, planted in the production logic, is caught by some seed."""

import math

import pytest

from partita.core import jobs
from partita.core.gather import Gather
from partita.near_cache import NearCache
from partita_server.coordinator import core as coordinator
from partita_server.coordinator import failover
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.rebalance import Rebalance
from partita_server.host import backup_reads, snapshots, whole_tables
from partita_server.host.adoption import Adoption
from partita_server.host.calls import Calls
from partita_server.host.follower import Follower
from partita_server.host.history import History
from partita_server.host.ledger import Ledger
from partita_server.host.loading import Loading
from partita_server.host.moves import Moves
from partita_server.host.promotion import Promotions
from partita_server.host.queries import Queries
from partita_server.host.replication import Replication
from partita_server.host.searches import Searches
from partita_server.host.state import Team
from partita_server.host.transactions import Transactions
from partita_server.host.waits import Waits
from partita_server.host.work import Work
from partita_server.host.writes import Writes
from partita_server.query.index import Index
from partita_server.store import Stored
from tests.simulation.catching import check_is_caught
from tests.simulation.run import has_disks, theme_of


def acknowledge_before_the_backup_confirms(patch):
    patch(Calls, "_hold", lambda self, team, round_number, space, answer: self._reply(answer))


def read_without_a_lease(patch):
    patch(Team, "unleased", lambda self, now: None)


def promote_a_copy_that_is_not_in_sync(patch):
    replace_primary = failover._replace_primary

    def promote_the_learner(draft, view, space, number, *rest):
        place = draft.places[space.id][number]
        if place.learner in view.healthy:
            draft.place(space, number, draft.appoint(place, place.learner, ()), "planted")
        else:
            replace_primary(draft, view, space, number, *rest)

    patch(failover, "_replace_primary", promote_the_learner)


def leave_retry_records_behind(patch):
    patch(Ledger, "export", lambda self, partitions, end: None)


def drop_the_old_copy_when_the_move_begins(patch):
    add_learner = Rebalance._add_learner

    def add_and_drop(self, space, number, place, wanted):
        added, moving = add_learner(self, space, number, place, wanted), self._draft.places[space.id][number]
        if moving.learner:
            kept = tuple(backup for backup in moving.backups if backup in wanted)
            self._draft.place(space, number, moving._replace(backups=kept), "planted")
        return added

    patch(Rebalance, "_add_learner", add_and_drop)


def drop_the_old_primary_before_hand_over(patch):
    keeps = Adoption._keeps

    def keeps_unless_deposed(self, old, new):
        return keeps(self, old, new) and not (old.primary == self._state.host_id != new.primary)

    patch(Adoption, "_keeps", keeps_unless_deposed)


def accept_a_stale_coordinators_write(patch):
    def overwrite(self, cell, data, revision):
        present = yield coordinator.Read(cell)
        if isinstance(present, Stored):
            answer = yield coordinator.Swap(cell, data, present.revision)
            return answer if isinstance(answer, Stored) else None
        return None

    patch(coordinator.CoordinatorCore, "_write", overwrite)


def serve_before_the_old_lease_ends(patch):
    patch(Promotions, "_is_fenced", lambda self, copy, now: True)


def serve_before_the_copies_match(patch):
    patch(Promotions, "_is_level", lambda self, copy: True)


def run_a_retry_that_is_older_than_the_records(patch):
    patch(Ledger, "lowest_safe", lambda self, client_id, stamp_ms: 0)


def expire_early(patch):
    patch(
        Writes,
        "_expiries",
        staticmethod(lambda table, work, now: [math.ceil(now * 1000 + t * 0.8) for t in work.ttls_ms]),
    )


def forget_what_a_take_took(patch):
    patch(Ledger, "recall_pages", lambda self, client_id, numbers: [b""] * len(numbers))


def keep_the_rows_of_a_run_that_was_lost(patch):
    take = Gather._take
    patch(
        Gather, "_take", lambda self, number, page: (page.ClearField("restarted"), take(self, number, page))
    )


def use_an_index_before_it_is_built(patch):
    start = Index.__init__
    patch(Index, "__init__", lambda self, ready: start(self, True))


def take_the_newest_first(patch):
    sift = Searches._sift
    patch(
        Searches,
        "_sift",
        lambda self, query, entries, keys, *rest: sift(self, query, entries, keys[::-1], *rest),
    )


def never_wake_a_wait(patch):
    patch(Waits, "_to_wake", lambda self, queue, place, now: 0)
    patch(Work, "wake", lambda self, now: setattr(self, "keys", [b"\x7f" * 8]))


def seal_a_frame_within_a_transaction(patch):
    send = Replication._send
    patch(Replication, "_send", lambda self, peers, frame, continues=False: send(self, peers, frame))


def commit_without_comparing(patch):
    patch(Transactions, "_holds", staticmethod(lambda draft, table, check: True))


def write_under_a_running_function(patch):
    patch(Writes, "_set_locked_aside", lambda self, locked, work, outcomes: work)


def serve_before_the_load_has_ended(patch):
    store = Loading.store
    patch(
        Loading,
        "store",
        lambda self, load, *rest: (load.space.loaded.update(load.epochs), store(self, load, *rest))[1],
    )


def leave_the_history_behind(patch):
    patch(Moves, "_send_histories", lambda self, peer, copy: 0)


def trim_a_history_in_silence(patch):
    forget = History.forget_before

    def keep_the_floor(self, reading):
        floor = self.floor
        forget(self, reading)
        self.floor = floor

    patch(History, "forget_before", keep_the_floor)


def tell_watchers_of_unconfirmed_writes(patch):
    hold = Calls._hold
    patch(
        Calls,
        "_hold",
        lambda self, *rest: (
            self._reply(rest[-1]) if rest[-1].work.operation == jobs.WATCH else hold(self, *rest)
        ),
    )


def date_a_snapshot_by_its_last_page(patch):
    pages = Queries._pages_for

    def redated(self, space, *rest):
        for (_, _, number, _), run in self._runs.items():
            run.version = run.version and space.versions[number]
        return pages(self, space, *rest)

    patch(Queries, "_pages_for", redated)


def cache_a_read_that_a_write_overtook(patch):
    patch(NearCache, "_counts", lambda self, key, number: (0, self._partitions[number], 0))


def trust_a_cache_that_is_cut_off(patch):
    patch(
        NearCache,
        "widen",
        lambda self, capacity, staleness: vars(self).update(capacity=capacity, staleness=6),
    )


def read_from_a_backup_what_others_lack(patch):
    patch(Follower, "_readable_keys", lambda self, rows: ())


def read_from_a_backup_without_leases(patch):
    patch(
        backup_reads,
        "may_answer",
        lambda state, copy, now: copy.is_level and state.host_id in copy.place.backups,
    )


def drop_a_reader_within_an_epoch(patch):
    patch(
        Draft,
        "place",
        lambda self, space, *rest, place=Draft.place: place(
            self, space._replace(placement="partitioned", read_from="primary"), *rest
        ),
    )


def feed_an_async_copy_that_has_a_hole(patch):
    cut_off = Moves.cut_off_laggards

    def take_them_back_later(self, now):
        for copy in self._state.copies():
            if isinstance(team := copy.space.teams[copy.number], Team) and not copy.place.learner:
                self._state.set_team(copy, [peer.id for peer in team.waits], 0, copy.place.async_backups)
        return cut_off(self, now)

    patch(Moves, "cut_off_laggards", take_them_back_later)


def join_rows_that_others_lack(patch):
    patch(whole_tables, "_is_confirmed", lambda copy, round_number: True)


def reuse_a_joined_table_that_has_changed(patch):
    present = whole_tables.WholeTables._present
    patch(
        whole_tables.WholeTables,
        "_present",
        lambda self, name, *rest: self._latest.get(name) or present(self, name, *rest),
    )


def write_to_a_foreign_partition_that_is_closed(patch):
    patch(Writes, "_is_closed", staticmethod(lambda space, work: False))


def take_each_table_of_a_snapshot_in_its_turn(patch):
    run = snapshots.Snapshots.run

    def run_lazily(self, space, table, team, work, now):
        if held := self._held.get((work.stream.client_id, space.id, work.partitions[0])):
            later = (space.tables.get(entries.table.id) for entries in held.tables[:-1])
            held.tables[:-1] = [snapshots._Entries(one, work.partitions[0]) for one in later if one]
        return run(self, space, table, team, work, now)

    patch(snapshots.Snapshots, "run", run_lazily)


LACKS, NOT_LINEARIZABLE = "lacks an acknowledged write", "not linearizable"
BAD_SUMS = ["holds a sum", "an audit saw"]
# By the theme of the seeds that can show them: each bug, and how it must show.
BUGS = {
    None: {
        acknowledge_before_the_backup_confirms: [LACKS],
        read_without_a_lease: ["both serve", NOT_LINEARIZABLE],
        promote_a_copy_that_is_not_in_sync: [LACKS],
        leave_retry_records_behind: ["run twice"],
        drop_the_old_copy_when_the_move_begins: ["lost a full copy"],
        drop_the_old_primary_before_hand_over: [LACKS, "differ", NOT_LINEARIZABLE],
        accept_a_stale_coordinators_write: ["wrote over term", "follows map"],
        serve_before_the_old_lease_ends: ["both serve", NOT_LINEARIZABLE],
        serve_before_the_copies_match: ["differ", NOT_LINEARIZABLE, LACKS],
        run_a_retry_that_is_older_than_the_records: ["run twice", NOT_LINEARIZABLE],
        expire_early: ["expired early"],
        read_from_a_backup_what_others_lack: [NOT_LINEARIZABLE, "another copy lacks"],
        read_from_a_backup_without_leases: [NOT_LINEARIZABLE, "may answer reads"],
        drop_a_reader_within_an_epoch: [NOT_LINEARIZABLE, "may answer reads"],
        feed_an_async_copy_that_has_a_hole: ["differ", LACKS],
    },
    "queries": {
        forget_what_a_take_took: ["went to nobody"],
        keep_the_rows_of_a_run_that_was_lost: ["wrong answer"],
        use_an_index_before_it_is_built: ["wrong answer", "do not match", "got nothing"],
        take_the_newest_first: ["before the older", "got nothing"],
        never_wake_a_wait: ["got nothing"],
    },
    "bank": {
        seal_a_frame_within_a_transaction: BAD_SUMS,
        commit_without_comparing: BAD_SUMS,
        write_under_a_running_function: BAD_SUMS,
        serve_before_the_load_has_ended: BAD_SUMS,
        take_each_table_of_a_snapshot_in_its_turn: ["part of a transfer"],
    },
    "watchers": {
        leave_the_history_behind: ["for no reason"],
        trim_a_history_in_silence: ["a watcher got"],
        tell_watchers_of_unconfirmed_writes: ["a watcher got"],
        date_a_snapshot_by_its_last_page: ["a watcher began with"],
        cache_a_read_that_a_write_overtook: ["a cache"],
        trust_a_cache_that_is_cut_off: ["beyond its bound"],
    },
    "joins": {
        join_rows_that_others_lack: [NOT_LINEARIZABLE],
        reuse_a_joined_table_that_has_changed: [NOT_LINEARIZABLE],
    },
    "sessions": {write_to_a_foreign_partition_that_is_closed: [NOT_LINEARIZABLE]},
}
# For the bugs that few seeds can show: a fault or a policy that those have.
NEEDS = {
    "serve_before_the_copies_match": "fail_mid_write",
    "read_from_a_backup_what_others_lack": "placement",
    "read_from_a_backup_without_leases": "placement",
    "drop_a_reader_within_an_epoch": "placement",
    "feed_an_async_copy_that_has_a_hole": "async_backups",
    "forget_what_a_take_took": "move_under_deaf_client",
    "tell_watchers_of_unconfirmed_writes": "fail_mid_write",
    "read_without_a_lease, by the history": "strand_client",
}


@pytest.mark.parametrize(
    ("theme", "plant"),
    [pytest.param(theme, plant, id=plant.__name__) for theme, bugs in BUGS.items() for plant in bugs],
)
def test_a_planted_bug_is_caught(monkeypatch, theme, plant):
    plant(monkeypatch.setattr)
    name = plant.__name__
    check_is_caught(
        name,
        BUGS[theme][plant],
        lambda seed: theme in (None, theme_of(seed)) and not has_disks(seed),
        needs=NEEDS.get(name),
    )


@pytest.mark.parametrize("plant", [acknowledge_before_the_backup_confirms, read_without_a_lease])
def test_the_clients_history_alone_shows_it_too(monkeypatch, plant):
    plant(monkeypatch.setattr)
    name = f"{plant.__name__}, by the history"
    check_is_caught(name, [NOT_LINEARIZABLE], watchful=False, needs=NEEDS.get(name))
