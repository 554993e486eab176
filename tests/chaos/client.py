"""One client process: callers that follow a plan and record each call, until SIGTERM.

    python -m tests.chaos.client HISTORY PLAN_AS_JSON

Calls that are open at SIGTERM are finished and recorded, since a write that is missing from the history
would look like a fault of the grid. An error that no fault explains ends the process.
"""

import asyncio
import logging
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import msgspec

import partita
from partita import OutcomeUnknownError, PartitionLostError, UnavailableError
from tests.chaos import history
from tests.chaos.stub import StubGrid
from tests.chaos.workload import Plan, Workload

# A short timeout covers connecting too, and may be too short while many processes start at once.
CONNECT_ATTEMPTS = 30
# A stub's call to a dead host is refused at once, and a reader that is refused has nothing else to do.
PAUSE_AFTER_FAILURE = 0.02

CONNECT = {
    "blocking": partita.connect,
    "gateway": partial(partita.connect, routing="gateway"),
    "stub": StubGrid,
}
SEND = {
    "get": lambda table, key, value, version: table.entry(key),
    "put": lambda table, key, value, version: table.put(key, value),
    "delete": lambda table, key, value, version: table.delete(key),
    "put_if_absent": lambda table, key, value, version: table.put_if_absent(key, value),
    "replace": lambda table, key, value, version: table.replace(key, value, version),
    "increment": lambda table, key, value, version: table.increment(key, value),
}


class Caller:
    """Makes one call at a time."""

    def __init__(self, name, plan, grid, timeout, file):
        self._workload = Workload(plan, name)
        self._tables = {table: grid.table(table) for table in plan.tables}
        self._timeout, self._file = timeout, file

    @contextmanager
    def _recording(self):
        """Gives the function that sends the next call."""
        call, version = self._workload.next_call()
        self._call, call.timeout, call.start = call, self._timeout, time.monotonic_ns()
        try:
            yield partial(SEND[call.operation], self._tables[call.table], int(call.key), call.value, version)
            call.outcome = history.OK
        except OutcomeUnknownError as error:
            call.outcome, call.error = history.UNKNOWN, str(error)
        except (UnavailableError, PartitionLostError) as error:
            call.outcome, call.error = history.REFUSED, str(error)
        call.end = time.monotonic_ns()
        self._file.write(history.line(call))

    def _take(self, answer):
        call = self._call
        if call.operation != "get":
            call.result = answer if call.operation == "increment" else int(bool(answer))
        elif answer is not None:
            call.result = answer.value
            self._workload.saw(call, answer.version)

    def _pause(self):
        return self._workload.pause() + (PAUSE_AFTER_FAILURE if self._call.error else 0)

    def run(self, stop):
        while not stop.is_set():
            with self._recording() as send:
                self._take(send())
            time.sleep(self._pause())

    async def run_async(self, stop):
        while not stop.is_set():
            with self._recording() as send:
                self._take(await send())
            await asyncio.sleep(self._pause())


def run_threads(plan, callers_of, stop):
    def connect(timeout):
        for _ in range(CONNECT_ATTEMPTS):
            with suppress(UnavailableError):
                return CONNECT[plan.kind](plan.address, timeout)
        raise SystemExit("can't connect")

    def serve(timeout):
        with closing(connect(timeout)) as grid:
            run_together([partial(caller.run, stop) for caller in callers_of(grid, timeout)])

    run_together([partial(serve, timeout) for timeout in plan.timeouts])


def run_together(functions):
    threads = [threading.Thread(target=function) for function in functions]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


async def run_tasks(plan, callers_of, stop):
    async def connect(timeout):
        for _ in range(CONNECT_ATTEMPTS):
            with suppress(UnavailableError):
                return await partita.aio.connect(plan.address, timeout)
        raise SystemExit("can't connect")

    async def serve(timeout):
        grid = await connect(timeout)
        await asyncio.gather(*(caller.run_async(stop) for caller in callers_of(grid, timeout)))
        await grid.close()

    await asyncio.gather(*map(serve, plan.timeouts))


def end_process(failure):
    traceback.print_exception(failure.exc_value)
    os._exit(1)


def main(path, plan):
    logging.basicConfig(format="%(asctime)s %(levelname)-7s %(message)s")
    threading.excepthook = end_process
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    # Unbuffered and appending, so that the lines of different threads stay whole.
    with path.open("ab", buffering=0) as file:

        def callers_of(grid, timeout):
            names = (f"{path.stem}/{timeout:g}s/{number}" for number in range(plan.callers))
            return [Caller(name, plan, grid, timeout, file) for name in names]

        if plan.kind == "asyncio":
            asyncio.run(run_tasks(plan, callers_of, stop))
        else:
            run_threads(plan, callers_of, stop)


if __name__ == "__main__":
    main(Path(sys.argv[1]), msgspec.json.decode(sys.argv[2], type=Plan))
