"""The operations that write. Each turns into rows, which carry its result and its retry record.

A request that changes nothing, such as a lost put-if-absent, makes a row too: without its record, a
delayed first attempt could still be applied after the retry was told no.
"""

import math
from contextlib import suppress
from itertools import repeat

from partita import handles
from partita.core import jobs
from partita.errors import InvalidRequestError, failure_from
from partita.limits import MIB, MIN_INT64
from partita.v1.types_pb2 import REASON_FORGOTTEN, REASON_GRID_FULL, REASON_SEND_AGAIN
from partita_server.host.documents import set_misfits_aside
from partita_server.host.expiry import Expiry
from partita_server.host.functions import Functions
from partita_server.host.memory import Memory
from partita_server.host.records import EVERY_KEY, HEADER, HEADER_BYTES, NO_KEY
from partita_server.host.replication import Replication
from partita_server.host.rules import RULES, growth_of
from partita_server.host.searches import Searches
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import FRAGMENT_OVERHEAD, TableData
from partita_server.host.transactions import Transactions
from partita_server.host.work import Answer, Outcome, Postponed, Work, refusal
from partita_server.record import STAMP_AHEAD_MS, GridClock

MOST_CLEARED_SINGLY = 10_000
_LONGEST_INTEGER = b"j%d" % MIN_INT64


class Writes:
    def __init__(
        self,
        state: State,
        replication: Replication,
        memory: Memory,
        expiry: Expiry,
        searches: Searches,
        transactions: Transactions,
        functions: Functions,
        clock: GridClock,
    ) -> None:
        self.repeats = 0
        self._state = state
        self._replication = replication
        self._memory = memory
        self._expiry = expiry
        self._searches = searches
        self._clock = clock
        self._on_space = {jobs.TRANSACT: transactions.run, jobs.CALL: functions.run}

    def run(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> list[Outcome]:
        outcomes: list[Outcome] = []
        fresh = self._set_repeats_aside(space, work, outcomes, now)
        if fresh and (table.table.id_field or table.table.routing_field):
            fresh = set_misfits_aside(table.table, self._state.record.map.spaces[space.id], fresh, outcomes)
        if fresh and space.locked is not None:
            fresh = self._set_locked_aside(space.locked, fresh, outcomes)
        if fresh is None:
            return outcomes
        if fresh.handle and self._is_closed(space, fresh):
            return [*outcomes, Answer(fresh, failure=failure_from(handles.outdated()))]
        if run := self._on_space.get(work.operation):
            return [*outcomes, *(run(space, team, fresh.share([index]), now) for index in range(len(fresh)))]
        if work.operation == jobs.TAKE:
            return [*outcomes, self._searches.take(space, table, team, fresh, now)]
        if work.operation == jobs.CLEAR:
            return [*outcomes, self._clear(space, table, team, fresh, now)]
        expiries = self._expiries(table, fresh, now)
        if work.operation == jobs.PUT and self._most_growth(table, fresh, expiries) <= self._memory.room(
            team
        ):
            return [*outcomes, self._put_all(space, table, team, fresh, expiries)]
        return [*outcomes, *self._run_each(space, table, team, fresh, expiries, now)]

    @staticmethod
    def _is_closed(space: SpaceData, work: Work) -> bool:
        """A foreign partition that is empty stays so, or it could not be removed safely."""
        stores = bool(work.values) or work.operation == jobs.INCREMENT
        return (
            stores
            and space.copies[work.partitions[0]].place.is_foreign
            and space.is_empty(work.partitions[0])
        )

    def _set_locked_aside(self, locked: int, work: Work, outcomes: list[Outcome]) -> Work | None:
        """A call of a function may still join the queue."""
        if locked not in work.partitions or (work.operation == jobs.CALL and not work.outcome):
            return work
        shares = jobs.group([number == locked for number in work.partitions])
        outcomes.append(Postponed(work.share(shares[True]), f"a function is running on partition {locked}"))
        return work.share(shares[False]) if False in shares else None

    def _set_repeats_aside(
        self, space: SpaceData, work: Work, outcomes: list[Outcome], now: float
    ) -> Work | None:
        """Answers what has run, or may have. Returns what has certainly not."""
        ledger, client_id, numbers = self._state.ledger, work.stream.client_id, work.numbers
        known = ledger.recall(client_id, numbers)
        lowest_safe = ledger.lowest_safe(client_id, work.stamp_ms)
        if work.stamp_ms > self._clock.read(now) + STAMP_AHEAD_MS:
            lowest_safe = math.inf
        if not known and numbers[0] >= lowest_safe and work.first_map_version >= space.last_birth:
            return work
        repeated, unsure, fresh = [], [], []
        for index, (number, partition) in enumerate(zip(numbers, work.partitions)):
            if number in known:
                repeated.append(index)
            elif number < lowest_safe or work.first_map_version < space.copies[partition].place.born:
                unsure.append(index)
            else:
                fresh.append(index)
        if repeated:
            self.repeats += len(repeated)
            again = work.share(repeated)
            pages = (
                ledger.recall_pages(client_id, again.numbers) if work.operation in jobs.GIVE_VALUES else ()
            )
            outcomes.append(Answer(again, [known[number] for number in again.numbers], pages))
        if unsure:
            outcomes.append(
                refusal(work.share(unsure), REASON_FORGOTTEN, "the retry is older than the grid's records")
            )
        return work.share(fresh) if fresh else None

    @staticmethod
    def _expiries(table: TableData, work: Work, now: float) -> list[int]:
        """Empty if nothing expires."""
        default, now_ms = table.table.ttl_ms, math.ceil(now * 1000)
        if work.ttls_ms:
            return [(ttl or default) and now_ms + (ttl or default) for ttl in work.ttls_ms]
        return [now_ms + default] * len(work) if default else []

    @staticmethod
    def _most_growth(table: TableData, work: Work, expiries: list[int]) -> int:
        fixed = HEADER_BYTES + FRAGMENT_OVERHEAD + (0 if work.values else len(_LONGEST_INTEGER))
        return table.most_growth(work.keys, work.values, bool(expiries)) + len(work) * fixed

    def _commit(
        self,
        space: SpaceData,
        table: TableData,
        team: Team,
        work: Work,
        rows: tuple[list[int], list[bytes], list[bytes]],
        results: list[int],
        timed: bool,
    ) -> Answer:
        retries = work.retries(space.id, results)
        self._replication.commit(space, table, team, work.partitions, *rows, timed, retries)
        return Answer(work, results)

    def _put_all(
        self, space: SpaceData, table: TableData, team: Team, work: Work, expiries: list[int]
    ) -> Answer:
        """Puts that surely fit need not look at what is there."""
        versions, pack = self._replication.number(space, work.partitions), HEADER.pack
        records = [
            pack(version, expiry) + value
            for version, expiry, value in zip(versions, expiries or repeat(0), work.values)
        ]
        return self._commit(
            space, table, team, work, (versions, work.keys, records), versions, bool(expiries)
        )

    def _clear(self, space: SpaceData, table: TableData, team: Team, work: Work, now: float) -> Answer:
        if not self._expiry.before_counting(space, table, team, work.partitions, now):
            return refusal(work, REASON_SEND_AGAIN, "expired entries are still being removed")
        sizes = {number: len(table.entries(number)) for number in work.partitions}
        counts = [sizes.pop(number, 0) for number in work.partitions]  # One may be named twice.
        self._remove_watched(space, table, team, work.partitions)
        rows = self._replication.number(space, work.partitions), [EVERY_KEY] * len(work), [b""] * len(work)
        return self._commit(space, table, team, work, rows, counts, False)

    def _remove_watched(self, space: SpaceData, table: TableData, team: Team, partitions: list[int]) -> None:
        """Watchers hear of each entry that a clear removes. Where they are too many, they get a gap."""
        owners: list[int] = []
        keys: list[bytes] = []
        for number in filter(table.histories.__contains__, dict.fromkeys(partitions)):
            if len(keys) + len(entries := table.entries(number)) <= MOST_CLEARED_SINGLY:
                owners += [number] * len(entries)
                keys += entries
        if keys and sum(map(len, keys)) <= MIB:
            versions = self._replication.number(space, owners)
            self._replication.commit(
                space, table, team, owners, versions, keys, [b""] * len(keys), continues=True
            )

    def _make_room(self, table: TableData, team: Team, work: Work, expiries: list[int], now: float) -> int:
        room = self._memory.room(team)
        if work.operation == jobs.DELETE or self._most_growth(table, work, expiries) <= room:
            return room
        growths = []
        for partition, key, record, value, argument, expiry in zip(
            work.partitions,
            work.keys,
            table.look_up(work.partitions, work.keys),
            work.values or repeat(b""),
            work.arguments or repeat(0),
            expiries or repeat(0),
        ):
            with suppress(InvalidRequestError):
                new, expiry, _ = RULES[work.operation](record, value, argument, expiry)
                if new and (growth := growth_of(table, team, partition, key, record, new, expiry)) > 0:
                    growths.append(growth)
        return self._memory.make_room(team, sum(growths), growths[0], now) if growths else room

    def _run_each(
        self, space: SpaceData, table: TableData, team: Team, work: Work, expiries: list[int], now: float
    ) -> list[Outcome]:
        self._expiry.before_reading(space, table, team, work.partitions, work.keys, now)
        evictions = self._memory.evictions
        room = self._make_room(table, team, work, expiries, now)
        ceiling, fullest = self._memory.ceiling(team)
        # Whether waiting could bring more room.
        in_flux = evictions != self._memory.evictions or any(map(self._memory.is_in_flux, team.followers))
        rule, timed = RULES[work.operation], False
        latest: dict[bytes, bytes] = {}
        later: list[int] = []
        too_large: list[int] = []
        outcomes: list[Outcome] = []
        ran, versions, keys, records, results = [], [], [], [], []
        for index, (partition, key, value, argument, expiry) in enumerate(
            zip(
                work.partitions,
                work.keys,
                work.values or repeat(b""),
                work.arguments or repeat(0),
                expiries or repeat(0),
            )
        ):
            record = latest[key] if key in latest else table.entries(partition).get(key, b"")
            try:
                new, expiry, result = rule(record, value, argument, expiry)
            except InvalidRequestError as error:
                outcomes.append(Answer(work.share([index]), failure=failure_from(error)))
                continue
            if new and (growth := growth_of(table, team, partition, key, record, new, expiry)) > 0:
                if growth > room:
                    (later if in_flux or growth <= ceiling else too_large).append(index)
                    continue
                room -= growth
            (version,) = self._replication.number(space, (partition,))
            if new is not None:
                latest[key] = HEADER.pack(version, expiry) + new if new else b""
                timed = timed or expiry > 0
            ran.append(index)
            versions.append(version)
            keys.append(NO_KEY if new is None else key)
            records.append(b"" if new is None else latest[key])
            results.append(version if result is None else result)
        if ran:
            outcomes.append(
                self._commit(space, table, team, work.share(ran), (versions, keys, records), results, timed)
            )
        if later:
            outcomes.append(Postponed(work.share(later), "memory is short, and room is being made"))
        if too_large:
            name = self._state.record.map.hosts[fullest].name
            message = f"the host {name} has no room left in its memory budget; delete entries or add a host"
            outcomes.append(refusal(work.share(too_large), REASON_GRID_FULL, message))
        return outcomes
