"""One host process, from its start to its hand-over."""

import asyncio
import logging
import secrets
import signal
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from partita.gridmap import Host
from partita.limits import PROTOCOL_VERSION
from partita.v1 import batch_pb2, data_pb2, map_pb2, query_pb2, transaction_pb2, watch_pb2
from partita_server.disk.folder import Folder, FolderError
from partita_server.host.core import HostCore
from partita_server.host.disk import Disk
from partita_server.host.readiness import Readiness
from partita_server.host.server.admin_service import ADMIN_SERVICE, AdminService
from partita_server.host.server.budget import default_budget
from partita_server.host.server.control import CoordinatorLink
from partita_server.host.server.data_service import DataService
from partita_server.host.server.direct_switch import follow_direct_switch
from partita_server.host.server.driver import HostDriver
from partita_server.host.server.gateway import Gateway
from partita_server.host.server.keeper_process import KeeperProcess
from partita_server.host.server.metrics import host_metrics
from partita_server.host.server.query_service import QueryService
from partita_server.host.server.transaction_service import TransactionService
from partita_server.host.server.watch_service import WatchService
from partita_server.host.server.workers import Workers
from partita_server.record import check_host
from partita_server.serving import Listen, Server, StartError
from partita_server.v1 import peer_pb2

log = logging.getLogger("partita.host")

POLL_INTERVAL, CALM_POLL_INTERVAL = 0.05, 0.25
# For the last replies and the last map to reach the clients, and for stubs' requests to finish.
EXIT_GRACE = 0.5
# The direct port is this far above gRPC's, unless it is given.
DIRECT_PORT_OFFSET = 1000


class HostOptions(NamedTuple):
    name: str
    listen: Listen
    advertise: str
    coordinators: list[str]
    zone: str = ""
    node: str = ""
    lite: bool = False
    memory: int | None = None
    memory_limit: int | None = None
    pod_uid: str = ""
    functions_path: str = ""
    data_dir: Path | None = None
    direct_port: int | None = None


async def serve_host(options: HostOptions, stop: asyncio.Event) -> None:
    identity = Host(
        0, options.name, secrets.token_hex(16), options.advertise, options.zone, options.node, options.lite
    )._replace(protocol_version=PROTOCOL_VERSION)
    check_host(identity)
    disk = lock = None
    if options.data_dir and not options.lite:
        try:
            lock = (folder := Folder(options.data_dir)).lock()
            disk = Disk(identity.incarnation, folder.grid_id(), folder.record(), monotonic())
        except FolderError as error:
            raise StartError(str(error)) from None
        identity = identity._replace(disk=map_pb2.DISK_CLOSED)
    server = Server(options.listen, lambda: core.grid_id, lambda: readiness.obstacle())
    core: HostCore = HostCore(
        identity,
        options.memory,
        default_budget(options.memory_limit, bool(disk)),
        server.buffers,
        monotonic(),
        disk,
    )
    core.reporter.pod_uid = options.pod_uid
    readiness: Readiness = Readiness(core)
    driver = HostDriver(core, server.guard.credentials)
    coordinator, gateway = CoordinatorLink(driver, options.coordinators), Gateway(driver)
    data, admin = DataService(gateway), AdminService(driver, coordinator)
    server.add(data_pb2.DESCRIPTOR.services_by_name["DataService"], data.behaviours())
    server.add(batch_pb2.DESCRIPTOR.services_by_name["BatchService"], {"Batch": driver.serve_client})
    server.add(map_pb2.DESCRIPTOR.services_by_name["MapService"], admin.map_behaviours())
    server.add(query_pb2.DESCRIPTOR.services_by_name["QueryService"], QueryService(gateway).behaviours())
    server.add(watch_pb2.DESCRIPTOR.services_by_name["WatchService"], WatchService(gateway).behaviours())
    server.add(
        transaction_pb2.DESCRIPTOR.services_by_name["TransactionService"],
        TransactionService(gateway).behaviours(),
    )
    server.add(ADMIN_SERVICE, admin.admin_behaviours())
    server.add(peer_pb2.DESCRIPTOR.services_by_name["PeerService"], {"Peer": driver.serve_peer})
    keeper = KeeperProcess(driver, options.data_dir, lock)
    await server.start(lambda: host_metrics(driver, gateway, coordinator, keeper.seconds, server.direct))
    log.info("%s listens on %s", options.name, options.listen.address)
    hurry = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGQUIT, hurry.set)
    async with asyncio.TaskGroup() as group:
        workers, keeping = Workers(driver, gateway, options.functions_path), group.create_task(keeper.run())
        direct_port = options.direct_port or options.listen.port + DIRECT_PORT_OFFSET
        switch = follow_direct_switch(driver, server.direct, options.listen.bind, direct_port)
        tasks = [
            group.create_task(work)
            for work in (driver.keep_ticking(), coordinator.run(), workers.run(), switch)
        ]
        signals: list[asyncio.Task[bool]] = [group.create_task(event.wait()) for event in (stop, hurry)]
        log.info(
            "stopping: %s", await _run_until_free_to_go(driver, server, coordinator, stop, hurry, signals)
        )
        await server.stop(0 if hurry.is_set() else EXIT_GRACE)
        for task in (*tasks, *signals):
            task.cancel()
        await gateway.close()
        await driver.close()
        await keeper.flush_last()
        keeping.cancel()
    await driver.close()  # The last flush may have opened a link again.
    if core.disk.problem:
        raise StartError(f"the data folder {options.data_dir} has failed: {core.disk.problem}")
    if coordinator.is_of_another_grid:
        raise StartError(
            f"the data folder {options.data_dir} belongs to the grid {core.disk.grid_id}, "
            "and the coordinator leads another; the folder is left as it is"
        )


async def _run_until_free_to_go(
    driver: HostDriver,
    server: Server,
    coordinator: CoordinatorLink,
    stop: asyncio.Event,
    hurry: asyncio.Event,
    signals: list[asyncio.Task[bool]],
) -> str:
    core, was_serving = driver.core, False
    while True:
        if core.disk.problem or coordinator.is_of_another_grid:
            return "its data folder can't be used"
        if hurry.is_set():
            return "it was told to quit"
        if stop.is_set():
            driver.step(core.leave)
            if reason := driver.step(core.reason_to_exit):
                return reason
        serving = bool(core.member and core.member.state.host_id) and not stop.is_set()
        if serving != was_serving:
            await server.set_serving(was_serving := serving)
        await asyncio.wait(
            [signalled for signalled in signals if not signalled.done()],
            timeout=CALM_POLL_INTERVAL if serving else POLL_INTERVAL,
            return_when=asyncio.FIRST_COMPLETED,
        )
