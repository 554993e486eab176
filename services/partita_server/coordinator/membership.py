"""Decides who is in the grid: joins, leaves, hosts given up, and hosts that come back."""

from partita.errors import PartitaError
from partita.gridmap import DOWN, DRAINING, UP, Host
from partita.limits import MAX_HOSTS, QUERY_PROTOCOL_VERSION
from partita.v1.map_pb2 import DISK_OPEN
from partita_server.coordinator.contacts import Contact, Contacts
from partita_server.coordinator.draft import Draft
from partita_server.coordinator.totals import check_totals
from partita_server.record import uses_queries

# A joiner waits this long for its zone to be known, so that copies need not move twice.
POD_PATIENCE = 2.0


def decide_states(draft: Draft, contacts: Contacts) -> None:
    listening = {
        contact.identity.address: contact
        for contact in contacts.by_incarnation.values()
        if contact.identity and contacts.answers(contact)
    }
    for host in list(draft.hosts.values()):
        contact, state, why = contacts.of(host), host.state, None
        if contacts.answers(contact):
            contact.down_since = None
            if contact.why_leaving and state != DRAINING:
                state, why = DRAINING, f"is leaving: {contact.why_leaving}"
            elif state == DOWN:
                state, why = UP, "is back: it answers again"
        elif state == DOWN:
            contact.down_since = contacts.now if contact.down_since is None else contact.down_since
        elif host.address in listening and contact.stream is None:
            state, why = DOWN, "is down: a new process has its address"
        elif suspicion := contacts.suspicion(contact):
            state, why = DOWN, f"is down: {suspicion}"
        if why:
            draft.hosts[host.id] = host._replace(state=state)
            draft.decisions.append(f"{host.name} {why}")
        if contact.report.disk.open and host.disk != DISK_OPEN:
            draft.hosts[host.id] = draft.hosts[host.id]._replace(disk=DISK_OPEN)
            draft.decisions.append(f"{host.name} has opened its data folder")
        if contact.stream and (port := contact.report.host.direct_port) != host.direct_port:
            draft.hosts[host.id] = draft.hosts[host.id]._replace(direct_port=port)
            draft.decisions.append(f"{host.name} has {'opened' if port else 'closed'} its direct port")
        if (located := _located(draft.hosts[host.id], contact)) != draft.hosts[host.id]:
            draft.hosts[host.id] = located
            draft.decisions.append(
                f"{host.name} runs on the node {located.node!r} in the zone {located.zone!r}"
            )


def _located(host: Host, contact: Contact) -> Host:
    """What a host says of itself comes first."""
    pod = contact.pod
    return host._replace(zone=host.zone or pod.zone, node=host.node or pod.node) if pod else host


def _awaits_pod(contact: Contact, now: float) -> bool:
    return bool(contact.report.pod_uid) and not contact.pod and now - contact.expected_since < POD_PATIENCE


def admit_joiners(draft: Draft, contacts: Contacts) -> None:
    members = {host.incarnation for host in draft.hosts.values()}
    for incarnation, contact in contacts.by_incarnation.items():
        joiner, contact.refusal = contact.identity, ""
        if (
            incarnation in members
            or joiner is None
            or contact.why_leaving
            or _awaits_pod(contact, contacts.now)
            or not contacts.answers(contact)
        ):
            continue
        contact.refusal = _obstacle(draft, joiner)
        if not contact.refusal:
            host_id = draft.new_id()
            draft.hosts[host_id] = _located(joiner, contact)._replace(id=host_id, state=UP)
            draft.decisions.append(f"{joiner.name} joins, at {joiner.address}")


def _obstacle(draft: Draft, joiner: Host) -> str:
    is_demanding = draft.settings.runs_code or uses_queries(draft.spaces.values(), draft.tables.values())
    if joiner.protocol_version < QUERY_PROTOCOL_VERSION and is_demanding:
        return "its release is too old for this grid's spaces and tables"
    for host in draft.hosts.values():
        if host.state != DOWN and host.name == joiner.name:
            return f"the host at {host.address} has the name {host.name!r}, and has not been given up"
        if host.state != DOWN and host.address == joiner.address:
            return f"{host.name} advertises the address {host.address}, and has not been given up"
    if not joiner.lite and any(
        space.placement == "replicated" or space.is_persistent for space in draft.spaces.values()
    ):
        (attempt := draft.fork()).hosts[0] = joiner
        try:
            check_totals(attempt)
        except PartitaError as error:
            return str(error)
    return f"a grid may have {MAX_HOSTS} hosts" if len(draft.hosts) >= MAX_HOSTS else ""


def remove_departed(draft: Draft) -> None:
    """A host that is down stays in the map for as long as its return could save a partition."""
    down = {host.id for host in draft.hosts.values() if host.state == DOWN}
    if down:
        for host_id in sorted(down.difference(*(place.holders for _, _, place in draft.partitions()))):
            draft.decisions.append(
                f"{draft.hosts.pop(host_id).name} is removed: it is down and holds nothing"
            )
