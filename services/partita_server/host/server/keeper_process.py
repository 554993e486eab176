"""The keeper of the data folder, as its host sees it."""

import asyncio
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from partita_server import pipes
from partita_server.host.member import Member
from partita_server.host.server.driver import HostDriver
from partita_server.tally import Tally

BUFFER_BYTES = 4 * 2**20


class KeeperProcess:
    def __init__(self, driver: HostDriver, path: Path | None, lock: int | None) -> None:
        self.seconds = Tally()
        self._driver = driver
        self._path = path
        self._lock = lock

    async def run(self) -> None:
        driver = self._driver
        await driver.disk_due.wait()
        member = driver.core.joined()
        try:
            await self._converse(member)
        except (EOFError, OSError, RuntimeError) as error:
            problem = (
                "the keeper process has ended"
                if isinstance(error, EOFError | ConnectionError)
                else str(error)
            )
            driver.step(lambda now: member.storage.fail(problem))

    async def _converse(self, member: Member) -> None:
        driver, disk, (ours, theirs) = self._driver, member.state.disk, socket.socketpair()
        command = (
            "-P",
            "-m",
            "partita_server.disk",
            str(theirs.fileno()),
            str(self._path),
            driver.core.grid_id,
        )
        assert self._lock is not None
        with theirs:
            # It shares the lock, so no successor starts before its last batch has ended.
            self._process = subprocess.Popen(
                [sys.executable, *command], stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno(), self._lock]
            )
        reader, writer = await asyncio.open_unix_connection(sock=ours, limit=BUFFER_BYTES)
        try:
            while True:
                while not disk.is_due:
                    driver.disk_due.clear()
                    await driver.disk_due.wait()
                began, has_steps = time.monotonic(), bool(disk.request.steps)
                request = driver.step(member.storage.take_request, int(time.time() * 1000))
                writer.write(pipes.framed(request))
                response = await pipes.read(reader)
                if has_steps:
                    self.seconds.add(time.monotonic() - began)
                driver.step(member.receive_from_disk, response)
        finally:
            writer.close()

    async def flush_last(self) -> None:
        """Once the host can confirm nothing more."""
        member = self._driver.core.member
        if member and (disk := member.state.disk).opened:
            self._driver.step(lambda now: member.shelf.close())
            last = disk.demand()
            with suppress(TimeoutError):
                async with asyncio.timeout(member.state.record.settings.persistence.flush_timeout):
                    while disk.flushed < last and not disk.problem:
                        await asyncio.sleep(0.005)
