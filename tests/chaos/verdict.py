"""Judges what the clients recorded.

An empty history is linearizable, and so is one of nothing but refusals. So besides Porcupine's verdict,
enough calls of every client and every operation must have succeeded.
"""

import sys
from collections import Counter

from tests.chaos import porcupine
from tests.chaos.cluster import addresses
from tests.chaos.history import OK

LEAST_SHARE_OK = 0.5
LEAST_CALLS_OK = 10
# A deadline is kept by a timer in a process that shares its cores with a dozen others.
DEADLINE_SLACK = 2.0


def stop_and_check(cluster, timeout=60):
    """Ends the clients, reads every key once more, and returns Porcupine's verdict."""
    for client in cluster.clients:
        client.stop()
    paths = [client.history.path for client in cluster.clients]
    audit = cluster.folder / "audit.jsonl"
    command = sys.executable, "-m", "tests.chaos.audit", addresses(cluster.hosts), audit, *paths
    cluster.network.add("audit").run(*command)
    return porcupine.check([*paths, audit], cluster.folder, timeout)


def too_few_successes(client, calls, operations):
    answered = [call for call in calls if call.outcome == OK]
    # A conditional write that never wins, or a read that never finds anything, shows nothing.
    effective = Counter(call.operation for call in answered if call.result)
    problems = [
        f"{client}: only {effective[operation]} calls of {operation} succeeded"
        for operation in sorted(set(operations))
        if effective[operation] < LEAST_CALLS_OK
    ]
    if len(answered) < LEAST_SHARE_OK * len(calls):
        problems.append(f"{client}: only {len(answered)} of {len(calls)} calls were answered")
    return problems


def missed_deadlines(client, calls):
    late = [call for call in calls if (call.end - call.start) / 1e9 > call.timeout + DEADLINE_SLACK]
    return [f"{client}: {len(late)} calls outlasted their deadline, such as {late[0]}"] if late else []
