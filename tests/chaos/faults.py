"""The faults. Each method breaks something, holds it, and mends it; a new fault is one more method.

None ends more than one host, and the run waits for every backup between them, so no write may be lost even
with one backup. The first two hosts and the first coordinator are frozen and cut off like the rest but never
ended, so that a leak has the whole run to show in.
"""

import random

from partita.limits import DEFAULT_PORT
from tests.chaos.cluster import TABLES
from tests.chaos.workload import newest_key

SPARED_HOSTS = 2
BRIEF_SHARE = 0.25
# Some faults change nothing: a leader that is cut off from the hosts still holds the store.
LONGEST_WAIT_FOR_REACTION = 3.0

KINDS = []


def fault(method):
    KINDS.append(method.__name__)
    return method


class Faults:
    def __init__(self, cluster, seed):
        self._cluster, self._network = cluster, cluster.network
        self._random = random.Random(seed)
        self._lasting_hosts = list(cluster.hosts)
        self._guest = None
        self._brief_share = 0.0

    def rounds(self):
        """Kinds of fault, without end. None is brief at first, so that the shortest run has each in full."""
        while True:
            yield from self._random.sample(KINDS, len(KINDS))
            self._brief_share = BRIEF_SHARE

    def inflict(self, kind):
        self._before = self._cluster.wait("a leader", self._cluster.status)
        self._kind = kind
        getattr(self, kind)()
        self._cluster.note(f"{kind}: mended")

    def _note(self, *victims):
        self._cluster.note(f"{self._kind}: {' '.join(map(str, victims))}")

    def _any_host(self):
        return self._random.choice(self._cluster.hosts)

    def _mortal_host(self):
        return self._random.choice(self._lasting_hosts[SPARED_HOSTS:])

    def _busy_pair(self):
        """The primary and a backup of a key that will be in use for some seconds."""
        primary, *backups = self._cluster.place(self._random.choice(TABLES), newest_key())
        return primary, self._random.choice(backups)

    def _linger(self, longest):
        self._cluster.watch(lambda: False, self._random.uniform(0, longest))

    def _has_changed(self, field):
        status = self._cluster.status()
        return status and status[field] > self._before[field]

    def _hold(self, field="map_version"):
        """Waits until the grid reacts and a little more; or else briefly, so that the mending races with
        the timeouts."""
        brief = self._random.random() < self._brief_share
        if not brief:
            self._cluster.watch(lambda: self._has_changed(field), LONGEST_WAIT_FOR_REACTION)
        self._linger(2.0 if brief else 1.0)

    def _hold_and_heal(self):
        self._hold()
        self._network.heal()

    @fault
    def kill_host(self):
        self._note(host := self._mortal_host())
        self._cluster.kill_host(host)
        self._linger(1.0)
        host.start()

    @fault
    def freeze_host(self):
        self._note(host := self._any_host())
        host.freeze()
        self._hold()
        host.thaw()

    @fault
    def terminate_host(self):
        self._note(host := self._mortal_host())
        host.stop()
        host.start()

    @fault
    def drain_host(self):
        self._note(host := self._mortal_host())
        self._cluster.drain(host)

        def is_drained():
            rows = (self._cluster.status() or {"hosts": []})["hosts"]
            return any((row["name"], row["state"]) == (host.name, "drained") for row in rows)

        self._cluster.wait(f"{host} to drain", is_drained)
        # No hand-over: "drained" must mean that nothing depends on it.
        self._cluster.kill_host(host)
        host.start()

    def _admit_guest(self):
        """A host with a new name and address. The last one leaves meanwhile, which bounds the grid."""
        leaver, self._guest = self._guest, self._cluster.add_host()
        self._note(self._guest, "joins", *([leaver, "leaves"] if leaver else []))

        def has_joined():
            status = self._cluster.status()
            return status and any(row["name"] == self._guest.name for row in status["hosts"])

        self._cluster.wait(f"{self._guest} to join", has_joined)
        return leaver

    @fault
    def join(self):
        if leaver := self._admit_guest():
            self._cluster.remove_host(leaver)

    @fault
    def kill_host_during_join(self):
        leaver = self._admit_guest()
        self._note(host := self._mortal_host())
        self._cluster.kill_host(host)
        host.start()
        if leaver:
            self._cluster.wait_redundant()
            self._cluster.remove_host(leaver)

    @fault
    def freeze_leader(self):
        self._note(leader := self._cluster.leader())
        leader.freeze()
        self._hold("term")
        leader.thaw()

    @fault
    def kill_leader_and_host(self):
        """The next leader inherits a failover."""
        spared, mortal = self._cluster.coordinators
        for _ in range(5):
            # One that is frozen in the middle of a write locks the store, and then keeps its lead.
            if self._cluster.leader() is spared:
                self._note("freezing", spared)
                spared.freeze()
                self._cluster.watch(lambda: self._has_changed("term"), 2 * LONGEST_WAIT_FOR_REACTION)
                spared.thaw()
                self._cluster.wait_redundant()
        self._note(host := self._mortal_host(), mortal)
        self._cluster.kill_host(host)
        self._linger(1.0)
        mortal.kill()
        mortal.start()
        host.start()

    @fault
    def split_two_ways(self):
        """Any two sides, clients included."""
        hosts = self._random.sample(self._cluster.hosts, len(self._cluster.hosts))
        cut = self._random.randrange(1, len(hosts))
        sides = hosts[:cut], hosts[cut:]
        for program in (*self._cluster.coordinators, *self._cluster.clients):
            self._random.choice(sides).append(program)
        self._note(*sides)
        self._network.split(*sides)
        self._hold_and_heal()

    @fault
    def split_one_way(self):
        """A host can send but not receive, or the reverse."""
        host = self._any_host()
        senders, receivers = self._random.sample([[host], self._cluster.servers_but(host)], 2)
        self._note(senders, "to", receivers)
        self._network.drop(senders, receivers)
        self._hold_and_heal()

    @fault
    def cut_primary_to_backup(self):
        primary, backup = self._busy_pair()
        port = self._random.choice([None, DEFAULT_PORT])
        self._note(primary, "to", backup, f"port {port or 'any'}")
        self._network.drop([primary], [backup], port)
        self._hold_and_heal()

    @fault
    def cut_host_from_grid(self):
        """Clients still reach it."""
        host, _ = self._busy_pair()
        self._note(host)
        self._network.split([host], self._cluster.servers_but(host))
        self._hold_and_heal()
