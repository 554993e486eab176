"""One worker process, as its host sees it."""

import asyncio
import logging
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress

import msgspec

from partita.errors import FunctionError, PartitaError, failure_from
from partita.gridmap import GridMap
from partita.limits import KIB, MAX_MESSAGE_BYTES
from partita_server import pipes
from partita_server.worker import messages

log = logging.getLogger("partita.worker")

START_TIMEOUT = 60.0
LAST_WORDS_PATIENCE = 0.1
MAX_LINE_BYTES, LINES_PER_SECOND, BYTES_PER_SECOND = 4096, 1000, 256 * KIB

_decode = msgspec.msgpack.Decoder(messages.FromWorker).decode


async def _log_output(output: socket.socket) -> None:
    """What users' code prints goes into the log as text, and does not break its form."""
    output.setblocking(False)
    with output, suppress(OSError):
        while data := await asyncio.get_running_loop().sock_recv(output, MAX_LINE_BYTES):
            for line in (lines := data.decode(errors="replace").splitlines()):
                log.info("%s", line if line.isprintable() else repr(line))
            # A worker that floods is slowed, not the host.
            await asyncio.sleep(max(len(lines) / LINES_PER_SECOND, len(data) / BYTES_PER_SECOND))


class WorkerProcess:
    def __init__(self, role: str, path: str, present_map: Callable[[], GridMap]) -> None:
        self.modules: tuple[str, ...] | None = None
        self._role = role
        self._path = path
        self._present_map = present_map
        self._process: subprocess.Popen[bytes] | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._map_version = 0

    @property
    def is_running(self) -> bool:
        """Only `stop` reaps the process. Until then its id can't pass to another, so its group can be
        killed."""
        return self._process is not None and not self._reader.at_eof()

    async def start(self, modules: tuple[str, ...]) -> None:
        """Unless it runs with these modules already."""
        if self.is_running and modules == self.modules:
            return
        await self.stop()
        self.modules, self._map_version, (ours, theirs) = modules, 0, socket.socketpair()
        output, their_output = socket.socketpair()
        command = "-P", "-m", "partita_server.worker", str(theirs.fileno()), self._role, self._path, *modules
        try:
            with theirs, their_output:
                # Not the loop's own way, which forks: that copies the page tables of all the data, and runs
                # gRPC's fork handlers, which can crash the child.
                self._process = subprocess.Popen(
                    [sys.executable, *command],
                    stdin=subprocess.DEVNULL,
                    stdout=their_output.fileno(),
                    stderr=subprocess.STDOUT,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
        except OSError as error:
            ours.close()
            output.close()
            raise FunctionError(f"the worker can't be started: {error.strerror}") from None
        self._printing = asyncio.create_task(_log_output(output))
        self._reader, self._writer = await asyncio.open_unix_connection(sock=ours)
        await self._guarded(self._receive(), START_TIMEOUT, "the import of the modules")

    async def stop(self) -> None:
        """With all that the worker has started."""
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            if self._writer:
                self._writer.close()
            await asyncio.to_thread(process.wait)
            await asyncio.wait([self._printing], timeout=LAST_WORDS_PATIENCE)
            self._printing.cancel()

    async def _receive(self) -> messages.FromWorker:
        message: messages.FromWorker = _decode(await pipes.read(self._reader, 2 * MAX_MESSAGE_BYTES))
        return message

    def _send(
        self, content: messages.CallTask | messages.LoadTask | messages.Reply, seconds: float = 0
    ) -> None:
        grid_map = self._present_map()
        news = grid_map.proto.SerializeToString() if grid_map.version != self._map_version else b""
        self._map_version = grid_map.version
        assert self._writer
        self._writer.write(messages.framed(messages.FromHost(content, seconds, news)))

    async def _guarded(
        self, work: Awaitable[messages.FromWorker], seconds: float, what: str
    ) -> messages.FromWorker:
        try:
            async with asyncio.timeout(seconds):
                return await work
        except TimeoutError:
            problem = f"{what} took over {seconds:g} s, and was stopped"
        except (EOFError, OSError, RuntimeError, msgspec.DecodeError):
            problem = f"the worker process ended during {what}"
        await self.stop()
        raise FunctionError(problem)

    async def perform(
        self,
        task: messages.CallTask | messages.LoadTask,
        seconds: float,
        serve: Callable[[messages.Read | messages.Parse | messages.Store], Awaitable[messages.Reply]],
    ) -> messages.Done:
        """Raises `FunctionError` if the worker overruns its time or dies."""

        async def converse() -> messages.Done:
            self._send(task, seconds)
            while not isinstance(message := await self._receive(), messages.Done):
                try:
                    self._send(await serve(message))
                except PartitaError as error:
                    self._send(messages.Reply(failures={0: failure_from(error).SerializeToString()}))
            return message

        done = await self._guarded(
            converse(), seconds, "the function" if self._role == "call" else "the load"
        )
        assert isinstance(done, messages.Done)
        return done
