"""Particular troubles of real networks. Each test ends with Porcupine's verdict on what its clients saw."""

import time
from contextlib import contextmanager

import pytest

from partita.limits import DEFAULT_PORT
from tests.chaos.cluster import CONFIG, Cluster, addresses
from tests.chaos.evidence import kept_on_failure
from tests.chaos.history import OK
from tests.chaos.verdict import stop_and_check
from tests.chaos.workload import Plan

pytestmark = pytest.mark.usefixtures("with_checker", "with_namespaces")

TABLE = "one-backup"
# The failure is noticed, the old primary's lease runs out, and the rest is for a busy machine.
RESUME_SECONDS = CONFIG["timing"]["failure_timeout"] + CONFIG["timing"]["lease"] + 2.5


@contextmanager
def checked_cluster(name, template):
    with kept_on_failure(name) as folder, Cluster(folder, template) as cluster:
        cluster.start(hosts=3, coordinators=1)
        yield cluster
        cluster.network.heal()
        assert stop_and_check(cluster).problems() == []


def counting(kind, address, keys, timeout=10):
    return Plan(kind, address, [TABLE], [timeout], operations=["increment"], keys=keys, longest_pause=0.2)


def next_answer(cluster, client):
    """The first call to be answered, of those that start from now on."""
    now = time.monotonic_ns()
    return cluster.wait(f"{client} to be served", lambda: client.history.since(now))[0]


def wait_served_every_key(cluster, client, keys):
    now, wanted = time.monotonic_ns(), set(map(str, keys))
    cluster.wait(f"{client} to be served", lambda: {c.key for c in client.history.since(now)} == wanted)


def test_writes_resume_within_a_bound_when_one_direction_of_a_link_is_cut(template):
    with checked_cluster("one-way", template) as cluster:
        network, plan = cluster.network, counting("blocking", addresses(cluster.hosts), [1])
        # Two clients, so that two writers of the partition would each have one.
        clients = [cluster.add_client(network.add(f"client-{number}"), plan) for number in range(2)]
        cuts = {
            "primary to backup": lambda primary, backup: network.drop([primary], [backup]),
            "the backup's connections to the primary": lambda primary, backup: network.drop(
                [backup], [primary], DEFAULT_PORT
            ),
            "the grid to the primary": lambda primary, _: network.drop(
                cluster.servers_but(primary), [primary]
            ),
        }
        for name, cut in cuts.items():
            network.heal()
            cluster.wait_redundant()
            for client in clients:
                next_answer(cluster, client)
            before = cluster.place(TABLE, 1)
            cluster.note(f"cutting {name}: {before}")
            cut(*before)
            cut_at = time.monotonic_ns()
            for client in clients:
                assert (next_answer(cluster, client).end - cut_at) / 1e9 < RESUME_SECONDS, name
            assert set(cluster.place(TABLE, 1)) != set(before), f"cutting {name} did nothing"
        assert {call.outcome for client in clients for call in client.history.calls()} == {OK}


def test_a_primary_cut_off_from_the_grid_but_not_from_clients_stops_answering_before_its_successor_starts(
    template,
):
    with checked_cluster("cut-off", template) as cluster:
        network, (old, _) = cluster.network, cluster.place(TABLE, 1)
        others = [host for host in cluster.hosts if host is not old]
        # A write that is stuck on the old primary would hold its reads back, lease or no lease. So the
        # reader only reads, and the writer starts after the cut.
        plan = Plan(
            "stub", addresses([old]), [TABLE], [0.5], operations=["get"], keys=[1], longest_pause=0.01
        )
        reader = cluster.add_client(network.add("reader"), plan)
        next_answer(cluster, reader)
        writer_node = network.add("writer")
        network.split([old], [*cluster.servers_but(old), writer_node])
        writer = cluster.add_client(writer_node, counting("blocking", addresses(others), [1]))
        first_write = next_answer(cluster, writer)
        now = time.monotonic_ns()
        cluster.wait("the reader to try again", lambda: reader.history.calls()[-1].start > now)
        assert max(call.start for call in reader.history.since(0)) < first_write.end
        network.heal()
        assert next_answer(cluster, reader).result != 0


def test_a_client_that_can_reach_one_port_falls_back_to_it_and_logs_that_once(template):
    with checked_cluster("one-port", template) as cluster:
        gateway, clients = cluster.hosts[0], []
        keys = [cluster.key_led_by(host, TABLE) for host in cluster.hosts]
        for kind in ("blocking", "asyncio"):
            node = cluster.network.add(kind)
            cluster.network.split([node], cluster.servers_but(gateway))
            clients.append(cluster.add_client(node, counting(kind, addresses([gateway]), keys)))
        for client in clients:
            wait_served_every_key(cluster, client, keys)
            assert {call.outcome for call in client.history.calls()} == {OK}
            (line,) = client.log_path.read_text().splitlines()
            assert line.endswith(f"going through the gateway {addresses([gateway])}")


@pytest.mark.long
def test_a_client_resolves_its_seed_again_when_every_address_has_changed(template):
    with checked_cluster("new-addresses", template) as cluster:
        network, old, keys = cluster.network, list(cluster.hosts), list(range(6))
        network.set_names({"seed.test": old})
        clients = [
            cluster.add_client(network.add(kind), counting(kind, "seed.test", keys, timeout=1))
            for kind in ("blocking", "asyncio", "gateway")
        ]
        for client in clients:
            wait_served_every_key(cluster, client, keys)
        # Or the old hosts would tell the clients of the new ones.
        network.split(clients, old)
        new = [cluster.add_host() for _ in old]
        cluster.wait_redundant()
        for host in old:
            cluster.remove_host(host)
        now = time.monotonic_ns()
        for client in clients:
            cluster.wait(f"{client} to fail", lambda c=client: c.history.calls()[-1].start > now)
            assert not client.history.since(now)
        network.set_names({"seed.test": new})
        for client in clients:
            wait_served_every_key(cluster, client, keys)
