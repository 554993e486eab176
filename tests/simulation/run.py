"""One seed's run: it picks a grid, a workload and faults; then heals everything and checks the outcome."""

from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

from partita.core import gather
from partita.gridmap import DRAINING
from partita.policies import POLICIES
from partita.v1 import admin_pb2
from partita_server.coordinator import homes
from partita_server.disk import keeper
from partita_server.host import (
    disk,
    effort,
    indexing,
    ledger,
    moves,
    peers,
    reads,
    replication,
    reports,
    searches,
    snapshots,
    state,
    watches,
)
from partita_server.query import execution
from tests.simulation import bank, placements, queries, watchers
from tests.simulation.cluster import Cluster
from tests.simulation.disk_faults import DiskFaults
from tests.simulation.faults import Faults
from tests.simulation.invariants import require
from tests.simulation.probes import probing
from tests.simulation.workload import TABLES, Workload
from tests.simulation.world import BeyondPromisesError, World

FAULT_SECONDS = 6.0
THEMES = None, None, None, "queries", "queries", "bank", "bank", "watchers", "watchers", "sessions", "joins"


def theme_of(seed):
    """The feature that its callers use beside plain keys."""
    return THEMES[seed % len(THEMES)]


def has_disks(seed):
    return seed % 3 == 2


def has_direct_link(seed):
    return seed % 4 == 1


def simulate(seed, watchful=True, world=None, needs=None):
    """Raises if a promise is broken. Returns the world, with what was reached. A seed that lacks the fault
    or the policy in `needs` is not run."""
    world = world or World(seed)
    draw = world.random
    gentle = draw.random() < 0.15
    world.tick, world.latency = (
        draw.choice([0.05, 0.1, 0.1]),
        draw.choice([0.0003, 0.002, 0.002 if gentle else 0.02]),
    )
    # The real sizes would need thousands of entries before a copy, a page or a window ran over.
    shrunk = [
        (moves, "CHUNK_ENTRIES", draw.choice([23, 30, 1000])),
        (reads, "PAGE_ENTRIES", draw.choice([3, 2000])),
    ]
    if not gentle and draw.random() < 0.2:
        shrunk += (state, "WINDOW_BYTES", 400), (ledger, "MAX_BYTES", 4000)
    if draw.random() < 0.6:
        shrunk += (effort, "EFFORT_PER_INPUT", draw.choice([50, 150])), (execution, "BATCH_EFFORT", 3)
        shrunk += (indexing, "ENTRIES_PER_SLICE", 4), (searches, "FIRST_LOOK", 1)
    if not gentle and draw.random() < 0.2:
        shrunk.append((gather, "KEPT_BACK_BYTES", 10))
    if draw.random() < 0.5:
        shrunk.append((moves, "MOST_ASYNC_BACKLOG", 600))
    if draw.random() < 0.4:
        shrunk += (replication, "ENVELOPE_BYTES", 50), (peers, "ENVELOPE_BYTES", 50)
    if has_disks(seed):
        shrunk += [(keeper, "PAGE_ENTRIES", draw.choice([25, 4000]))]
        if not gentle and draw.random() < 0.3:
            shrunk += (keeper, "RETRY_LOG_BYTES", 1500), (disk, "BACKLOG_BYTES", 600)
    with ExitStack() as stack:
        for module, name, value in shrunk:
            stack.enter_context(patch.object(module, name, value))
        stack.enter_context(probing(world, watchful))
        try:
            _run(world, seed, gentle, watchful, needs, stack)
        except BeyondPromisesError as error:
            world.reached[f"run ended: {error}"] += 1
    return world


def _config(draw, gentle, tight):
    timing = {"lease": draw.choice([0.9, 1.5, 2.5]), "failure_timeout": draw.choice([1.0, 1.5, 3.0])}
    if gentle:
        timing = {"lease": 1.5, "failure_timeout": 3.0}
    timing |= {
        "election_timeout": draw.choice([1, 1.5]),
        "lost_after": 1,
        "retry_window": 120 if gentle else draw.choice([2, 120, 120]),
    }
    return {
        "spaces": {
            "default": {
                "partitions": draw.choice([1, 2, 3, 5]),
                "backups": draw.choice([0, 1, 1, 1, 2, 2, 3]),
            }
        },
        "tables": TABLES,
        "timing": timing,
        "limits": {
            "memory": 90_000 if tight else None,
            "rebalance_rate": 10**8 if tight else draw.choice([1500, 10**8]),
        },
    }


def _with_theme(theme, config, world, stack):
    """Adds what it needs to the configuration, and returns the maker of its callers."""
    draw = world.random
    if theme == "queries":
        config["tables"] = TABLES | queries.TABLES
        return queries.Queries
    if theme == "bank":
        config["tables"], config["functions"] = TABLES | bank.TABLES, ["bank"]
        config["spaces"]["default"]["loader"] = "open_accounts"
        stack.enter_context(patch.object(snapshots, "PAGE_ENTRIES", draw.choice([5, 15, 4096])))
        return bank.Bank
    if theme == "watchers":
        config["tables"], shortage = (
            TABLES | watchers.TABLES,
            draw.choice([None, None, None, "bytes", "time"]),
        )
        if shortage == "bytes":
            config["limits"]["watch_history"] = 2000
        elif shortage == "time":
            stack.enter_context(patch.object(watches, "RETENTION_SECONDS", 0.4))
        return partial(
            watchers.Watchers, truth=watchers.Truth(world, stack), has_short_history=bool(shortage)
        )
    if theme == "sessions":
        web = {"placement": "per_host", "partitions": 2, "async_backups": draw.choice([0, 0, 1])}
        config["spaces"]["web"], config["tables"] = web, TABLES | {"carts": {"space": "web"}}
        stack.enter_context(patch.object(homes, "REUSE_NUMBERS_FROM", 4))
        stack.enter_context(patch.object(reports, "CLOSING_SECONDS", 0.3))
        return placements.Sessions
    if theme == "joins":
        config["spaces"]["ref"] = {"placement": "replicated", "partitions": 2}
        config["tables"] = TABLES | {"facts": {}, "rates": {"space": "ref"}}
        return placements.Joins
    return None


def _policies(draw, gentle, backups):
    """Half of the runs have none. A gentle one has none that lets calls wait or fail."""
    choices = [{"read_from": "zone"}, {"async_backups": draw.choice([1, 2])}] * 2 + [
        {"affinity": "rendezvous"}
    ]
    choices += {"rebalance": "none"}, {"rebalance_delay": 1.5}, {"auto_repair": False}, {"initial_hosts": 2}
    if not gentle:
        choices += {"rebalance": "sync"}, {"min_backups": min(1, backups)}
        choices += ({"loss_policy": word} for word in POLICIES["loss_policy"][1:])
    chosen = {name: value for one in draw.sample(choices, draw.randint(1, 4)) for name, value in one.items()}
    if draw.random() < 0.3:
        kept = {name: chosen[name] for name in ("affinity", "min_backups", "loss_policy") if name in chosen}
        chosen = {**kept, "placement": "replicated"}
    return chosen if draw.random() < 0.5 else {}


def _run(world, seed, gentle, watchful, needs, stack):
    draw, theme = world.random, theme_of(seed)
    tight = not gentle and draw.random() < 0.15
    kinds = Faults.GENTLE if gentle else draw.sample(Faults.GENTLE + Faults.HARSH * 2, draw.randint(3, 10))
    if theme == "bank" and not gentle and draw.random() < 0.4:
        kinds += ["fail_mid_write"] * len(kinds)
    config = _config(draw, gentle, tight)
    if has_direct_link(seed):
        config["direct"], kinds = draw.random() < 0.7, [*kinds, "switch_direct_link", "switch_direct_link"]
    if has_disks(seed):
        own = draw.sample(DiskFaults.OWN_GENTLE + DiskFaults.OWN_HARSH, max(2, len(kinds) // 2))
        kinds = [*kinds, *(DiskFaults.OWN_GENTLE if gentle else own * 2)]
        config["persistence"] = {
            "default": draw.choice(["sync", "sync", "async"]),
            "flush_interval": draw.choice([0.3, 1]),
            "flush_timeout": draw.choice([2, 30]),
            "baseline_after": draw.choice([None, None, 1, 3]),
        }
    if "fail_mid_write" in kinds:  # Backups can differ only where there are several.
        config["spaces"]["default"]["backups"] = draw.choice([2, 3])
    config["spaces"]["default"] |= _policies(draw, gentle, config["spaces"]["default"]["backups"])
    if needs and needs not in (*kinds, *config["spaces"]["default"]):
        return
    if theme == "queries" and not tight:
        kinds = [*kinds, "change_index"]
    extra = _with_theme(theme, config, world, stack)
    in_pods = "delete_record" in kinds or "delete_pod" in kinds
    hosts, coordinators, zones = draw.choice([2, 3, 3, 4]), draw.choice([1, 2, 2]), draw.choice([0, 0, 2])
    cluster = Cluster(world, hosts, coordinators, config, zones, watchful, in_pods)
    _balance(cluster)
    workload = Workload(
        cluster,
        draw.choice([2, 4, 6]),
        strict=gentle,
        filler_bytes=2000 if tight else 0,
        theme=extra,
    )
    workload.prepare(cluster.add_client())
    for _ in range(draw.randint(1, 2)):
        timeout = 10 if gentle else draw.choice([1, 4, 10])
        cluster.add_client(timeout, not gentle and draw.random() < 0.2)
    for client in cluster.clients:
        if gentle:
            workload.read_everything(client)
        # Behind a write that can't be confirmed, a stale primary's reads wait too; so some clients only read.
        reads_only = client is cluster.clients[-1] and draw.random() < 0.4
        for _ in range(2):
            workload.start_caller(client, draw.choice([0.1, 0.25]), reads_only)

    faults = DiskFaults(cluster)
    for _ in range(draw.randint(2, 8)):
        world.after(draw.random() * FAULT_SECONDS * 0.8, None, faults.inject, draw.choice(kinds))
    world.run_for(FAULT_SECONDS)
    faults.heal()
    world.run_for(0.5)
    workload.running = False

    _recover(cluster)
    require(world.run_for(30, lambda: not workload.open_calls), "some calls never ended")
    workload.read_everything(cluster.add_client())
    workload.check_history()
    if watchful:
        require(world.run_for(10, lambda: _is_quiet(cluster)), "replication does not come to rest")
        cluster.invariants.check_at_rest()


def _balance(cluster):
    for _ in range(5):
        status = cluster.wait_balanced()
        if not any(space.deferred for space in status.spaces):
            return status
        cluster.admin(admin_pb2.RebalanceRequest())
    return require(False, "moves stay put off, though they were asked for")


def _restart_the_dead(cluster):
    for name in dict.fromkeys(host.name for host in cluster.all_hosts):
        if not (host := cluster.latest(name)).alive:
            cluster.add_host(like=host)


def _settle_baseline(cluster):
    """Starts the hosts that the grid waits for, or gives them up."""
    world = cluster.world
    for _ in range(40):
        if (status := cluster.status()) is None or not cluster.hosts:
            _restart_the_dead(cluster)
        elif status.map_version < cluster.map.version or any(
            h.core.disk.problem or h.core.reporter.leaving_since is not None for h in cluster.hosts
        ):
            pass
        elif status.baseline.inactive:
            cluster.admin(admin_pb2.ActivateRequest())
        elif status.baseline.waiting_for and world.random.random() < 0.3:
            cluster.invariants.has_given_up = True
            world.reached["operator stopped waiting"] += 1
            cluster.admin(admin_pb2.ActivateRequest(force=True))
        elif status.baseline.waiting_for:
            _restart_the_dead(cluster)
        elif (
            status.baseline.absent
            or status.baseline.outside
            or not set(status.baseline.hosts) <= {host.name for host in cluster.map.data_hosts.values()}
        ):
            cluster.admin(admin_pb2.ChangeBaselineRequest(exactly=True))
        elif {host.incarnation for host in cluster.map.live_hosts.values()} == {
            host.identity.incarnation for host in cluster.hosts
        }:
            return
        world.run_for(0.5)
    require(False, f"the baseline does not settle: {status and status.baseline}")


def _recover(cluster):
    """Does what an operator would: replaces the hosts if none is left to hold data, and accepts real
    losses."""
    for _ in range(5):
        if cluster.has_disks and cluster.world.random.random() < 0.7:
            _restart_the_dead(cluster)
        # Whoever was told to stop is either gone soon or has nowhere to go, and needs a successor.
        staying = [h for h in cluster.hosts if not h.lite and h.core.reporter.leaving_since is None]
        drained = {host.incarnation for host in cluster.map.hosts.values() if host.state == DRAINING}
        least = 1 + cluster.map.space_names["default"].min_backups
        for _ in range(least - sum(host.identity.incarnation not in drained for host in staying)):
            cluster.add_host()
        cluster.world.run_for(
            40, lambda: all(host.core.reporter.leaving_since is None for host in cluster.hosts)
        )
        if cluster.has_disks:
            _settle_baseline(cluster)
        status = _balance(cluster)
        if not any(space.lost for space in status.spaces):
            return
        for space in cluster.map.spaces.values():
            for place in space.partitions:
                saved = place.lost and any(cluster.node_of(host).alive for host in place.in_sync)
                require(not saved, "a partition stays lost though an in-sync copy lives")
            cluster.admin(admin_pb2.ResetLostRequest(space=space.name))
    require(False, "losses can't be reset")


def _is_quiet(cluster):
    peers = [peer for host in cluster.hosts for peer in host.state.peers.values()]
    if any(
        host.core.member.behind
        or host.core.member.waits.count
        or host.core.disk.lag(host.now)
        or host.core.disk.request.steps
        for host in cluster.hosts
    ):
        return False
    return not any(peer.steps or peer.unsettled or peer.oldest_unconfirmed < float("inf") for peer in peers)
