"""The hosts' second port, which `grid.direct` opens."""

import json

import pytest

from partita_server.host.server.process import DIRECT_PORT_OFFSET
from tests.chart.rendering import refusal, render
from tests.chart.test_security import admitted

DIRECT_PORT = 7400 + DIRECT_PORT_OFFSET
HEADLESS = {"host": "-hosts", "lite": "-lite-pods"}


def with_direct(setting):
    lite = {"liteHosts": {"replicas": 1}, "networkPolicy": {"liteClients": [{"namespaceSelector": {}}]}}
    return render(json.dumps({"grid": {"direct": setting}, **lite}))


def listed(release, component):
    return {
        port["port"]: port["targetPort"]
        for port in release.one("Service", HEADLESS[component])["spec"]["ports"]
    }


def in_the_file(release):
    return json.loads(release.one("ConfigMap", "-config")["data"]["grid.yaml"])["direct"]


@pytest.mark.parametrize("component", HEADLESS)
def test_the_direct_port_is_open_to_those_who_may_reach_the_grpc_port(component):
    release = with_direct(True)
    assert in_the_file(release) is True
    named = {port["name"]: port["containerPort"] for port in release.container(component)["ports"]}
    assert named[listed(release, component)[DIRECT_PORT]] == DIRECT_PORT
    assert admitted(release, component)[DIRECT_PORT] == admitted(release, component)[7400]


def test_without_it_the_port_is_closed_even_if_it_was_open_before():
    release = with_direct(None)
    assert in_the_file(release) is False
    for component in HEADLESS:
        assert DIRECT_PORT not in listed(release, component) | admitted(release, component)


def test_turning_it_on_restarts_only_the_coordinators():
    before, after = with_direct(None).pods, with_direct(True).pods
    assert [component for component in before if before[component] != after[component]] == ["coordinator"]


def test_it_is_true_or_false():
    assert "direct" in refusal('grid: {direct: "off"}')
