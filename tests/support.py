"""What tests on real processes share."""

import os
import signal
import time
from contextlib import contextmanager

# A grid that notices failures sooner, for tests that are not about the default settings.
QUICK = {"timing": {"lease": 0.8, "failure_timeout": 1.5, "lost_after": 0.5, "election_timeout": 1.5}}


def wait_for(condition, timeout=30.0):
    """Returns the condition's first true value."""
    give_up_at = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < give_up_at, f"still not true after {timeout} s"
        time.sleep(0.02)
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
