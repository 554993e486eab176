"""Everything that can go wrong, or merely change, picked at random. Each fault arranges its own end."""

import json
import logging

from partita.v1 import admin_pb2
from partita_server.store import Cell

log = logging.getLogger("simulation")


class Faults:
    # No host is harmed by these, so callers must notice nothing.
    GENTLE = (
        "join",
        "drain",
        "alter_backups",
        "rebalance",
        "crash_coordinator",
        "pause_coordinator",
        "store_outage",
        "flaky_store",
        "delete_record",
    )
    HARSH = (
        "crash_host", "restart_host", "pause_host", "stop_host", "isolate", "split", "cut_pair", "slow_link",
        "break_links", "deafen_client", "pause_client", "reset_loss", "crash_mid_move", "stale_leader",
        "fail_mid_write", "move_under_deaf_client", "strand_client", "redefine", "delete_pod",
        "crash_in_sync_set",
    )  # fmt: skip

    def __init__(self, cluster):
        self._cluster, self._world, self._draw = cluster, cluster.world, cluster.world.random
        self._cures = []

    def inject(self, kind):
        self._world.reached[f"fault: {kind.replace('_', ' ')}"] += 1
        log.info("FAULT %s", kind)
        getattr(self, kind)()

    def _for_a_while(self, cure, least=0.0):
        """Short, about as long as the timeouts, or well past them."""
        self._cures.append(cure)
        seconds = least + self._draw.choice([0.5, 2, 4, 8]) * self._draw.uniform(0.5, 1)
        self._world.after(seconds, None, self._cure, cure)

    def _cure(self, cure):
        if cure in self._cures:
            self._cures.remove(cure)
            cure()

    def heal(self):
        log.info("all faults end")
        for node in self._cluster.coordinators:
            node.on_next_write = None
        while self._cures:
            self._cures.pop()()

    def switch_direct_link(self):
        wanted = not self._cluster.store.record.settings.direct
        self._cluster.admin(admin_pb2.ApplyRequest(config_json=json.dumps({"direct": wanted})))

    def _host(self):
        return self._draw.choice(self._cluster.hosts or self._cluster.all_hosts)

    def _machines(self):
        cluster = self._cluster
        return [node.name for node in (*cluster.hosts, *cluster.coordinators, *cluster.clients)]

    def _block(self, one, other, way=None, least=0.0):
        way = way or self._draw.choice(["both", "both", "there", "back"])
        pairs = self._world.split(one, other) if way != "back" else set()
        pairs |= self._world.split(other, one) if way != "there" else set()
        self._for_a_while(lambda: self._world.heal(pairs), least)

    def _pause(self, node, least=0.0):
        node.pause()
        self._for_a_while(node.wake, least)

    def join(self):
        if len(self._cluster.hosts) < 6:
            self._cluster.add_host(lite=self._draw.random() < 0.1)

    def drain(self):
        self._cluster.admin(admin_pb2.DrainRequest(host=self._host().name))

    def alter_backups(self):
        self._cluster.admin(
            admin_pb2.AlterSpaceRequest(name="default", backups=self._draw.choice([0, 1, 1, 2, 2, 3]))
        )

    def rebalance(self):
        self._cluster.admin(admin_pb2.RebalanceRequest())

    def redefine(self):
        """The table that callers scribble in is made in a space of its own, and later dropped, or its
        space is."""
        config = {"spaces": {"other": {"partitions": 2}}, "tables": {"scratch": {"space": "other", "ttl": 1}}}
        drops = admin_pb2.DropTableRequest(name="scratch"), admin_pb2.DropSpaceRequest(name="other")
        self._cluster.admin(drops[0])
        self._cluster.admin(admin_pb2.ApplyRequest(config_json=json.dumps(config)))
        self._for_a_while(lambda: self._cluster.admin(self._draw.choice(drops)))

    def change_index(self):
        table, field = self._draw.choice([("orders", "total"), ("orders", "customer"), ("jobs", "queue")])
        there = field in self._cluster.map.tables[table].indexes
        self._cluster.admin(
            (admin_pb2.DropIndexRequest if there else admin_pb2.CreateIndexRequest)(table=table, field=field)
        )

    def crash_coordinator(self):
        index = self._draw.randrange(len(self._cluster.coordinators))
        self._cluster.coordinators[index].crash(silently=self._draw.random() < 0.3)
        self._for_a_while(lambda: self._cluster.restart_coordinator(index))

    def pause_coordinator(self):
        self._pause(self._cluster.leader or self._cluster.coordinators[0])

    def stale_leader(self):
        if leader := self._cluster.leader:
            leader.on_next_write = lambda: self._pause(leader, least=2)
            self.alter_backups()

    def _set_store(self, setting, value):
        setattr(self._cluster.store, setting, value)
        self._for_a_while(lambda: setattr(self._cluster.store, setting, 0))

    def store_outage(self):
        self._set_store("down", True)

    def flaky_store(self):
        self._set_store("flakiness", 0.4)

    def delete_record(self):
        self._cluster.store.delete(Cell.RECORD)
        if self._draw.random() < 0.5:
            self._cluster.store.delete(Cell.LEASE)

    def delete_pod(self):
        """The coordinator may hear of it before the host does."""
        host = self._host()
        self._cluster.kubernetes.terminating.add(host)
        self._world.after(self._draw.uniform(0, 1.5), host, lambda: host.core.leave(host.now))

    def crash_host(self):
        self._host().crash(silently=self._draw.random() < 0.3)

    def crash_in_sync_set(self):
        place = self._draw.choice(self._cluster.map.space_names["default"].partitions)
        if len(self._cluster.hosts) > len(place.in_sync):
            for node in list(map(self._cluster.node_of, place.in_sync)):
                node.crash()

    def restart_host(self):
        host = self._host()
        if host.alive:
            host.crash(silently=self._draw.random() < 0.3)
            self._cluster.add_host(like=host)

    def crash_mid_move(self):
        def strike(tries):
            moving = [place for place in self._cluster.map.space_names["default"].partitions if place.learner]
            if moving:
                node = self._cluster.node_of(self._draw.choice(self._draw.choice(moving).holders))
                self._world.after(
                    self._draw.uniform(0, 0.2), None, self._harm, node, self._draw.random() < 0.5
                )
            elif tries and watching in self._cures:
                self._world.after(0.05, None, strike, tries - 1)

        def watching():
            """Stands in the list of cures for as long as the fault may strike."""

        self._cures.append(watching)
        self.join()
        strike(40)

    def _harm(self, node, fatally):
        if self._cures:
            node.crash() if fatally else self._pause(node)

    def fail_mid_write(self):
        """A primary's last writes reach some of its backups and not others, and it then dies or hands
        over."""
        place = self._draw.choice(self._cluster.map.space_names["default"].partitions)
        if place.backups:
            primary, backup = (
                self._cluster.node_of(host) for host in (place.primary, self._draw.choice(place.backups))
            )
            pairs = self._world.split([primary.name], [backup.name])
            self._for_a_while(lambda: self._world.heal(pairs))
            self._world.after(
                self._draw.uniform(0.1, 0.8), None, self._harm, primary, self._draw.random() < 0.7
            )

    def move_under_deaf_client(self):
        """Writes go unanswered, their partitions move, and only then does the client try again."""
        client, host = self._draw.choice(self._cluster.clients), self._host()
        pairs = self._world.split([host.name], [client.name])

        def break_its_links():
            for end in [end for end in self._world.ends if end.owner is client]:
                end.sever(0)
            self._world.heal(pairs)

        self._for_a_while(break_its_links, least=1.5)
        self._world.after(0.3, None, self.join)
        self._world.after(0.6, None, self._cluster.admin, admin_pb2.DrainRequest(host=host.name))

    def pause_host(self):
        self._pause(self._host())

    def stop_host(self):
        host = self._host()
        self._world.after(0, host, lambda: host.core.leave(host.now))

    def isolate(self):
        """A host is cut off from the grid, though perhaps not from the clients."""
        others = [
            name for name in self._machines() if not name.startswith("client") or self._draw.random() < 0.3
        ]
        self._block([self._host().name], others)

    def split(self):
        machines = self._machines()
        side = self._draw.sample(machines, self._draw.randint(1, len(machines) - 1))
        self._block(side, [name for name in machines if name not in side])

    def strand_client(self):
        """A host and one client have only each other, so neither learns that the host has been replaced."""
        side = [self._host().name, self._cluster.clients[-1].name]
        others = [name for name in self._machines() if name not in side]
        self._block(side, others, "both", least=3)

    def cut_pair(self):
        self._block([self._host().name], [self._host().name])

    def deafen_client(self):
        """Its requests arrive, and the replies do not."""
        hosts = (
            [host.name for host in self._cluster.hosts] if self._draw.random() < 0.5 else [self._host().name]
        )
        pairs = self._world.split(hosts, [self._draw.choice(self._cluster.clients).name])
        self._for_a_while(lambda: self._world.heal(pairs))

    def slow_link(self):
        source, delay = self._draw.choice(self._machines()), self._draw.choice([0.05, 0.3, 1.5])
        pairs = [(source, target) for target in self._machines() if self._draw.random() < 0.6]
        self._world.slow.update(dict.fromkeys(pairs, delay))
        self._for_a_while(lambda: [self._world.slow.pop(pair, None) for pair in pairs])

    def break_links(self):
        def strike():
            if breaking in self._cures:
                busy = [end for end in self._world.ends if end.in_flight and end.open] or list(
                    self._world.ends
                )
                if busy:
                    self._draw.choice(busy).sever(linger=self._draw.choice([0.01, 0.5]))
                self._world.after(self._draw.uniform(0, 0.3), None, strike)

        def breaking():
            """Stands in the list of cures for as long as the fault lasts."""

        self._for_a_while(breaking)
        strike()

    def pause_client(self):
        self._pause(self._draw.choice(self._cluster.clients))

    def reset_loss(self):
        """As an operator must, it resets only what is really gone."""
        cluster = self._cluster
        holders = {host for place in cluster.map.space_names["default"].partitions for host in place.in_sync}
        # Until the request runs, any partition might come to count as lost, so all must be beyond doubt.
        calm = not self._cures and all(
            host in cluster.map.live_hosts or not cluster.node_of(host).alive for host in holders
        )
        if calm and any(place.lost for place in cluster.map.space_names["default"].partitions):
            cluster.admin(admin_pb2.ResetLostRequest(space="default"))
