"""A host's metrics. They are read from the logic's own counters at each scrape, so an operation pays nothing
for them."""

from collections.abc import Iterator
from time import monotonic

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from partita.transport import BATCH_METHOD
from partita.v1 import batch_pb2
from partita_server.host.member import Member
from partita_server.host.reports import holdings
from partita_server.host.server.control import CoordinatorLink
from partita_server.host.server.driver import HostDriver
from partita_server.host.server.gateway import Gateway
from partita_server.host.server.peer_links import PEER_METHOD
from partita_server.serving.direct import DirectPort
from partita_server.serving.metrics import by_reason, counters, gauges, histogram
from partita_server.tally import Tally


def host_metrics(
    driver: HostDriver, gateway: Gateway, coordinator: CoordinatorLink, flushes: Tally, direct: DirectPort
) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "partita_coordinator_connected", "1 if a coordinator answers.", coordinator.connected
    )
    yield GaugeMetricFamily(
        "partita_relayed_streams", "Streams relayed to other hosts.", driver.relayed_streams
    )
    streams = {"client": direct.streams[BATCH_METHOD], "peer": direct.streams[PEER_METHOD]}
    yield gauges("partita_direct_streams", "Streams that come in over the direct link.", "from", streams)
    yield CounterMetricFamily("partita_gateway_requests", "Requests from plain stubs.", gateway.requests)
    yield counters(
        "partita_forwarded_requests",
        "Requests sent on to a host or the coordinator.",
        "kind",
        driver.forwarded,
    )
    if member := driver.core.member:
        yield from _traffic(member)
        yield from _contents(member)
        yield from _replication(member)
        yield from _disk(member, flushes)
        yield from _queries(member)
        yield from _watches_and_transactions(member)


def _disk(member: Member, flushes: Tally) -> Iterator[Metric]:
    disk, rereading = member.state.disk, member.rereading
    yield GaugeMetricFamily("partita_disk_bytes", "The size of the data folder's store.", disk.bytes)
    yield histogram("partita_disk_flush_duration_seconds", "How long a batch takes to be flushed.", flushes)
    yield GaugeMetricFamily(
        "partita_disk_lag_seconds", "The age of the oldest unflushed write.", disk.lag(monotonic())
    )
    is_damaged = bool(disk.opened and disk.opened.damage)
    yield GaugeMetricFamily(
        "partita_disk_damaged", "1 if the host set damaged files aside at its start.", is_damaged
    )
    yield CounterMetricFamily("partita_disk_read_entries", "Entries read from disk.", rereading.entries)
    yield CounterMetricFamily(
        "partita_inventory_bytes", "Bytes that told primaries what the disk has.", rereading.told_bytes
    )


def _queries(member: Member) -> Iterator[Metric]:
    effort, tables = member.effort, [table for _, table in member.state.tables()]
    ways = {way: effort.partitions[way] for way in ("scan", "index")}
    yield counters("partita_query_partitions", "Partitions that queries have read.", "by", ways)
    yield CounterMetricFamily("partita_query_entries", "Entries that queries have looked at.", effort.entries)
    yield CounterMetricFamily(
        "partita_taken_entries", "Entries removed by a condition.", member.searches.taken
    )
    yield GaugeMetricFamily(
        "partita_query_memory_bytes",
        "Held for unfinished queries and backups.",
        member.queries.held_bytes + member.queries.whole_tables.held_bytes + member.snapshots.held_bytes,
    )
    yield GaugeMetricFamily(
        "partita_waiting_calls", "Reads, takes and watches that wait.", member.waits.count
    )
    unbuilt = sum(len(table.views.unbuilt) for table in tables)
    yield GaugeMetricFamily(
        "partita_indexing_partitions", "Primaries whose indexes are being built.", unbuilt
    )


def _watches_and_transactions(member: Member) -> Iterator[Metric]:
    watches, functions, loading = member.watches, member.functions, member.loading
    yield CounterMetricFamily("partita_watch_events", "Changes sent to watchers.", watches.events)
    yield CounterMetricFamily("partita_watch_gaps", "Gaps reported to watchers.", watches.gaps)
    yield GaugeMetricFamily("partita_watch_history_bytes", "Changes kept for watchers.", watches.held_bytes())
    yield counters(
        "partita_transactions",
        "Transactions, by whether their comparisons held.",
        "outcome",
        member.transactions.outcomes,
    )
    outcomes = {outcome: functions.outcomes[outcome] for outcome in ("returned", "failed")}
    yield counters("partita_function_calls", "Functions run on a partition.", "outcome", outcomes)
    yield GaugeMetricFamily(
        "partita_queued_function_calls", "Calls that wait for the worker.", len(functions.queue)
    )
    unloaded = sum(len(loading.unloaded(space)) for space in member.state.spaces.values())
    yield GaugeMetricFamily("partita_loading_partitions", "Primaries that wait for their loader.", unloaded)
    yield CounterMetricFamily(
        "partita_loaded_entries", "Entries that loaders have stored.", loading.loaded_entries
    )
    yield CounterMetricFamily("partita_load_failures", "Runs of a loader that failed.", loading.failures)


def _traffic(member: Member) -> Iterator[Metric]:
    traffic = member.calls.traffic
    operations = {
        name.removeprefix("OPERATION_").lower(): traffic.operations[number]
        for name, number in batch_pb2.Operation.items()[1:]
    }
    yield counters("partita_operations", "Operations run as primary.", "operation", operations)
    yield by_reason("partita_operation_errors", "Operations answered with a failure.", traffic.errors)
    yield histogram("partita_operation_duration_seconds", "From arrival to reply.", traffic.seconds, "kind")
    yield histogram("partita_batch_operations", "Operations in a request.", traffic.batch_sizes)
    yield CounterMetricFamily("partita_backup_reads", "Gets answered by a backup.", traffic.backup_reads)
    yield GaugeMetricFamily("partita_client_streams", "Open batch streams.", len(member.streams.open))
    yield CounterMetricFamily(
        "partita_repeated_writes", "Retries answered from records.", member.writes.repeats
    )


def _contents(member: Member) -> Iterator[Metric]:
    state = member.state
    held = holdings(state, member.memory.budget)
    led = sum(len(space.partitions) for space in held.sizes)
    entries = {"primary": sum(held.entries.values()), "backup": held.backup_entries}
    copies = {"primary": led, "backup": sum(1 for _ in state.copies()) - led}
    yield gauges("partita_entries", "Entries held.", "role", entries)
    yield gauges("partita_partitions", "Copies of partitions held.", "role", copies)
    yield GaugeMetricFamily("partita_map_version", "The version of the map.", state.record.map.version)
    yield GaugeMetricFamily("partita_memory_used_bytes", "Bytes that count against the budget.", held.bytes)
    yield GaugeMetricFamily(
        "partita_memory_evictable_bytes", "The part in tables with eviction.", held.evictable_bytes
    )
    if not any(host.lite and host.id == state.host_id for host in state.record.map.hosts.values()):
        # A lite host's would pass for room in the grid.
        yield GaugeMetricFamily("partita_memory_budget_bytes", "The memory budget.", held.budget)
    yield CounterMetricFamily("partita_evictions", "Entries evicted.", member.memory.evictions)
    yield CounterMetricFamily("partita_expirations", "Entries expired.", member.expiry.expired)


def _replication(member: Member) -> Iterator[Metric]:
    live = member.state.record.map.live_hosts
    peers, now = [peer for peer in member.state.peers.values() if peer.id in live], monotonic()
    lag = max((peer.lag(now) for peer in peers), default=0)
    backlog = sum(peer.backlog_bytes for peer in peers)
    yield GaugeMetricFamily(
        "partita_replication_lag_seconds", "The age of the oldest unconfirmed frame.", lag
    )
    yield GaugeMetricFamily(
        "partita_replication_backlog_bytes", "Bytes that peers have not confirmed.", backlog
    )
    yield CounterMetricFamily(
        "partita_moved_bytes", "Bytes of entries sent to learners.", member.moves.sent_bytes
    )
    yield CounterMetricFamily(
        "partita_async_cutoffs", "Async copies that fell too far behind.", member.moves.cut_off
    )
