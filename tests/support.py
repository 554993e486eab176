"""What tests on real processes share."""

import asyncio
import inspect
import itertools
import os
import signal
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections import Counter
from contextlib import closing, contextmanager

import pytest
from prometheus_client.parser import text_string_to_metric_families

import partita
from partita_server import LocalGrid

# A grid that notices failures sooner, for tests that are not about the default settings.
QUICK = {"timing": {"lease": 0.8, "failure_timeout": 1.5, "lost_after": 0.5, "election_timeout": 1.5}}
# Every move and every map costs by the partition, so tests that are not about their number have few.
FEW = {"spaces": {"default": {"partitions": 13}}}
SMALL = QUICK | FEW


def skip_or_fail(why_not):
    """Skips what this machine can't run, and says why. In CI, where a skip would pass unseen, it fails."""
    if why_not and os.environ.get("CI") == "true":
        pytest.fail(f"{why_not}; with CI=true this test may not be skipped", pytrace=False)
    if why_not:
        pytest.skip(why_not)


def wait_for(condition, timeout=30.0):
    """Returns the condition's first true value."""
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < timeout, f"still not true after {timeout} s"
        # Asking costs the grid something, so a long wait asks less often.
        time.sleep(min(0.1, max(0.02, waited / 5)))
    return result


@contextmanager
def frozen(*processes):
    for process in processes:
        os.kill(process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            if process.exit_code is None:
                os.kill(process.pid, signal.SIGCONT)


def host_named(local, name):
    return next(host for host in local.hosts if host.name == name)


class Awaited:
    """An asyncio client, or its table, behind the blocking names: one test then covers both clients."""

    def __init__(self, target, loop):
        self._target, self._loop = target, loop

    def __getattr__(self, name):
        def call(*arguments, **options):
            result = getattr(self._target, name)(*arguments, **options)
            if inspect.isasyncgen(result):
                return self._iterate(result)
            return Awaited(result, self._loop) if name == "table" else self._run(result)

        return call

    def _run(self, awaitable):
        return self._loop.run_until_complete(awaitable)

    def _iterate(self, generator):
        while (item := self._run(anext(generator, None))) is not None:
            yield item


@contextmanager
def connected(kind, address, **options):
    if kind == "asyncio":
        with closing(asyncio.new_event_loop()) as loop:
            client = loop.run_until_complete(partita.aio.connect(address, **options))
            with closing(Awaited(client, loop)) as grid:
                yield grid
    else:
        with partita.connect(address, routing="gateway" if kind == "gateway" else "smart", **options) as grid:
            yield grid


def page(process, path, ca=None):
    """The status and the text of a page on the metrics port."""
    tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca)) if ca else None
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), *filter(None, [tls]))
    try:
        answer = opener.open(process.metrics_url.replace("/metrics", path), timeout=20)
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        return answer.status, answer.read().decode().rstrip()


def metric(process, name, ca=None):
    """The sum of a metric's samples."""
    families = text_string_to_metric_families(page(process, "/metrics", ca)[1])
    return sum(sample.value for family in families for sample in family.samples if sample.name == name)


def direct_streams(process, source, ca=None):
    """How many come in from a "client" or a "peer"."""
    families = text_string_to_metric_families(page(process, "/metrics", ca)[1])
    (family,) = (family for family in families if family.name == "partita_direct_streams")
    return next(sample.value for sample in family.samples if sample.labels == {"from": source})


@contextmanager
def grid_over(link, hosts=3, config=None, **options):
    """A `LocalGrid` whose hosts already use that link."""
    config = (config or {}) | {"direct": link == "direct"}
    with LocalGrid(hosts, config=config, **options) as local:
        ca = options["tls"].ca if "tls" in options else None
        if link == "direct":
            wait_for(lambda: all(direct_streams(host, "peer", ca) == hosts - 1 for host in local.hosts))
        yield local


def key_on(grid, table, primary, backups=None):
    """An integer key whose partition has this primary, and these backups if they are given."""
    for key in range(10_000):
        place = grid.locate(table, key)
        if place.primary == primary and backups in (None, place.backups):
            return key
    raise AssertionError("no such partition")


class Counters:
    """Threads that increment counters and count what was acknowledged. `check` asserts that both agree.

    They run flat out while `make_progress` waits for them, and for a moment after `hurry`. Otherwise they
    make a few calls a second, and leave the cores to the grid.
    """

    PACED_CALLS_PER_SECOND = 50
    HURRY_SECONDS = 0.15

    def __init__(self, increment, threads=8, keys=range(20)):
        self.acknowledged = [Counter() for _ in range(threads)]
        self.errors = []
        self._keys = list(keys)
        self._stop = threading.Event()
        self._hurry_until = 0
        self._hurried = threading.Condition()
        self._threads = [
            threading.Thread(target=self._run, args=(increment, own)) for own in self.acknowledged
        ]

    def _run(self, increment, acknowledged):
        for key in itertools.islice(itertools.cycle(self._keys), 10_000_000):
            if self._stop.is_set():
                return
            try:
                increment(key)
                acknowledged[key] += 1
            except Exception as error:
                self.errors.append(error)
                return
            with self._hurried:
                if time.monotonic() > self._hurry_until:
                    self._hurried.wait(len(self._threads) / self.PACED_CALLS_PER_SECOND)

    def hurry(self):
        """Call it just before a fault, so that every thread has a call in flight when it strikes."""
        with self._hurried:
            self._hurry_until = time.monotonic() + self.HURRY_SECONDS
            self._hurried.notify_all()
        time.sleep(self.HURRY_SECONDS / 10)

    def make_progress(self):
        """Waits until every thread has been round all the keys once more."""
        goals = [(own, own.copy().total() + len(self._keys)) for own in self.acknowledged]

        def is_done():
            self.hurry()
            return self.errors or all(own.copy().total() >= goal for own, goal in goals)

        wait_for(is_done)
        assert not self.errors, self.errors

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self.hurry()
        for thread in self._threads:
            thread.join()

    def check(self, table):
        assert not self.errors, self.errors
        assert table.get_many(self._keys) == sum(self.acknowledged, Counter()) != {}
