"""The console's port, Service and policy."""

import json

from tests.chart.rendering import everything, render, variables
from tests.chart.test_security import admitted


def test_the_notes_forward_the_port_that_the_coordinators_serve():
    release = render()
    (port,) = release.one("Service", "-console")["spec"]["ports"]
    assert f"--console-port={port['port']}" in release.container("coordinator")["args"]
    assert f"port-forward service/partita-console {port['port']}" in release.notes
    assert f"http://127.0.0.1:{port['port']}/" in release.notes and "asks for a token" in release.notes


def test_a_standby_is_told_where_the_leader_is_and_may_call_it():
    advertised = variables(render().container("coordinator"))["PARTITA_ADVERTISE"]
    assert advertised == {"fieldRef": {"fieldPath": "status.podIP"}}
    assert "coordinator" in admitted(render(), "coordinator")[7390]


def test_only_named_peers_reach_the_console():
    assert 7380 not in admitted(render(), "coordinator")
    peer = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "ingress"}}}
    assert admitted(render(json.dumps({"networkPolicy": {"console": [peer]}})), "coordinator")[7380] == [peer]


def test_with_tls_it_is_https_under_a_name_of_the_certificate():
    assert "https://127.0.0.1:7380/" in everything().notes
    assert "partita-console.shop.svc" in everything().one("Certificate")["spec"]["dnsNames"]


def test_it_can_be_turned_off():
    release = render("{console: {enabled: false}, networkPolicy: {console: [{podSelector: {}}]}}")
    assert "console" not in json.dumps([release.objects, release.notes])
    assert admitted(release, "coordinator").keys() == {7390, 9400}
    assert admitted(release, "coordinator")[7390] == ["host"]
