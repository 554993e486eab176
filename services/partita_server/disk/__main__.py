"""The keeper's process. It answers its host's requests until the host is gone.

It is a process because RocksDB's binding holds the interpreter's lock while it writes.
"""

import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic

from partita.limits import MIB
from partita_server import pipes
from partita_server.disk.folder import Folder
from partita_server.disk.keeper import Keeper
from partita_server.disk.rocks import Rocks, open_checked
from partita_server.v1 import disk_pb2 as pb

CHORE_INTERVAL = 1.0
# A compaction is followed by a pause this many times as long.
REST_FACTOR = 10
WASTE_BYTES = 128 * MIB


class Compactions:
    """RocksDB frees the room of what was removed only as later writes push it down, and there may be none."""

    def __init__(self, store: Rocks, keeper: Keeper) -> None:
        self._store, self._keeper = store, keeper
        self._not_before = 0.0
        self._is_wasteful, self._least_waste = False, 0
        self.thread: threading.Thread | None = None

    def note_sizes(self, on_disk: int, in_memory: int) -> None:
        """Copies that are only on disk count as waste too, so it goes by how much that has grown."""
        waste = on_disk - 2 * in_memory
        self._least_waste = max(0, min(self._least_waste, waste))
        if waste > self._least_waste * 1.25 + WASTE_BYTES:
            self._is_wasteful, self._least_waste = True, waste

    def consider(self) -> None:
        keeper = self._keeper
        if monotonic() >= self._not_before and (
            self._is_wasteful
            or keeper.removed_ranges
            or keeper.removed_entries > max(1000, self._store.estimated_entries() // 2)
        ):
            self._is_wasteful = False
            keeper.removed_ranges = keeper.removed_entries = 0
            self._not_before = float("inf")
            self.thread = threading.Thread(target=self._run, daemon=True)
            self.thread.start()

    def _run(self) -> None:
        began = monotonic()
        self._store.compact()
        self._not_before = monotonic() + REST_FACTOR * (monotonic() - began)


def _receive(link: socket.socket) -> pb.DiskRequest:
    return pb.DiskRequest.FromString(pipes.receive(link))


def _send(link: socket.socket, response: pb.DiskResponse) -> None:
    link.sendall(pipes.framed(response.SerializeToString()))


def serve(link: socket.socket, folder: Folder, grid_id: str) -> None:
    request = _receive(link)
    folder.claim(grid_id)
    store, keeper, damage = open_checked(folder, request.incarnation)
    response = keeper.handle(request)
    response.opened.damage = damage
    compactions, size, chores_at = Compactions(store, keeper), folder.size(), monotonic()
    while True:
        response.bytes = size
        _send(link, response)
        while True:
            if monotonic() >= chores_at:
                size, chores_at = folder.size(), monotonic() + CHORE_INTERVAL
                compactions.consider()
            if select.select([link], [], [], CHORE_INTERVAL)[0]:
                break
        response = keeper.handle(request := _receive(link))
        if request.HasField("live_bytes"):
            compactions.note_sizes(size, request.live_bytes)


def _exit_with_host(link: socket.socket) -> None:
    """Even in the middle of a long check, since the next host is waiting for the lock."""
    hangup = select.poll()
    hangup.register(link, select.POLLHUP)
    hangup.poll()
    os._exit(0)


def main(descriptor: str, path: str, grid_id: str) -> None:
    # Its host needs it until the very end.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT):
        signal.signal(number, signal.SIG_IGN)
    os.umask(0o077)
    link = socket.socket(fileno=int(descriptor))
    threading.Thread(target=_exit_with_host, args=(link,), daemon=True).start()
    try:
        serve(link, Folder(Path(path)), grid_id)
    except Exception as error:
        with suppress(OSError):  # The usual cause is that the host has gone.
            _send(link, pb.DiskResponse(problem=str(error) or repr(error)))
        # All that was confirmed is flushed, and closing the store would only keep the lock longer.
        os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
