"""A host's metrics. They are read from the logic's own counters at each scrape, so calls pay nothing for
them."""

import asyncio
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from partita.v1 import batch_pb2
from partita_server.host.reports import holdings
from partita_server.host.server.data_service import DataService
from partita_server.host.server.driver import HostDriver

SCRAPE_TIMEOUT = 5.0


class HostMetrics(Collector):
    def __init__(self, driver: HostDriver, data: DataService) -> None:
        self._driver = driver
        self._data = data
        self._loop = asyncio.get_running_loop()

    def collect(self) -> list[Metric]:
        """Runs on the HTTP server's thread, which must not touch the logic itself."""

        async def read() -> list[Metric]:
            return list(self._read())

        return asyncio.run_coroutine_threadsafe(read(), self._loop).result(SCRAPE_TIMEOUT)

    def _read(self) -> Iterator[Metric]:
        member = self._driver.core.member
        if member is None:
            return
        state = member.state
        held = holdings(state, member.memory.budget)
        led = sum(len(space.partitions) for space in held.sizes)
        by_role = {
            "partita_entries": ("Entries held.", sum(held.entries.values()), held.backup_entries),
            "partita_partitions": ("Copies of partitions held.", led, sum(1 for _ in state.copies()) - led),
        }
        for name, (text, primary, backup) in by_role.items():
            gauge = GaugeMetricFamily(name, text, labels=["role"])
            gauge.add_metric(["primary"], primary)
            gauge.add_metric(["backup"], backup)
            yield gauge
        operations = CounterMetricFamily(
            "partita_operations", "Operations run as primary.", labels=["operation"]
        )
        for name, number in batch_pb2.Operation.items()[1:]:
            operations.add_metric([name.removeprefix("OPERATION_").lower()], member.calls.operations[number])
        yield operations
        for name, text, value in (
            ("partita_map_version", "The version of the map.", state.record.map.version),
            ("partita_memory_used_bytes", "Bytes that count against the budget.", held.bytes),
            ("partita_memory_budget_bytes", "The memory budget.", held.budget),
            ("partita_client_streams", "Open batch streams.", len(member.sessions.open)),
            (
                "partita_relayed_streams",
                "Batch streams relayed to other hosts.",
                self._driver.relayed_streams,
            ),
        ):
            yield GaugeMetricFamily(name, text, value)
        for name, text, value in (
            ("partita_gateway_requests", "Requests from plain stubs.", self._data.requests),
            ("partita_repeated_writes", "Retries answered from their records.", member.writes.repeats),
            ("partita_evictions", "Entries evicted.", member.memory.evictions),
            ("partita_expirations", "Entries expired.", member.expiry.expired),
            ("partita_moved_bytes", "Bytes of entries sent to learners.", member.moves.sent_bytes),
        ):
            yield CounterMetricFamily(name, text, value)
