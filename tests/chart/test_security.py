"""What the pods may do, and who may reach them."""

import base64

import pytest

from tests.chart.rendering import VALUE_SETS, everything, render, selects, variables

RESTRICTED_VOLUMES = {
    "configMap",
    "csi",
    "downwardAPI",
    "emptyDir",
    "ephemeral",
    "persistentVolumeClaim",
    "projected",
    "secret",
}


def test_every_pod_is_at_the_restricted_level_with_a_read_only_root(release):
    for component, pod in release.pods.items():
        spec, container = pod["spec"], release.container(component)
        assert {name: value for name, value in spec["securityContext"].items() if name != "fsGroup"} == {
            "runAsNonRoot": True,
            "seccompProfile": {"type": "RuntimeDefault"},
        }
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
            "readOnlyRootFilesystem": True,
        }
        assert not {"hostNetwork", "hostPID", "hostIPC", "initContainers"} & set(spec)
        assert all(set(volume) - {"name"} <= RESTRICTED_VOLUMES for volume in spec.get("volumes", []))
        assert all("hostPort" not in port for port in container.get("ports", []))
        assert all(
            "host" not in value["httpGet"] for name, value in container.items() if name.endswith("Probe")
        )
        assert spec["enableServiceLinks"] is False


def test_only_coordinators_can_call_the_api(release):
    mounted = {name: pod["spec"]["automountServiceAccountToken"] for name, pod in release.pods.items()}
    assert mounted == {name: name == "coordinator" for name in release.pods}
    account = release.one("ServiceAccount")["metadata"]["name"]
    assert release.pods["coordinator"]["spec"]["serviceAccountName"] == account
    for kind in ("Role", "ClusterRole"):
        for role, binding in zip(release.all(kind), release.all(f"{kind}Binding"), strict=True):
            assert (binding["roleRef"]["kind"], binding["roleRef"]["name"]) == (
                kind,
                role["metadata"]["name"],
            )
            assert binding["subjects"] == [{"kind": "ServiceAccount", "name": account, "namespace": "shop"}]


def grants(role):
    return {
        (group, resource, name, verb)
        for rule in role["rules"]
        for group in rule["apiGroups"]
        for resource in rule["resources"]
        for name in rule.get("resourceNames", [None])
        for verb in rule["verbs"]
    }


def test_coordinators_have_exactly_the_rights_that_they_use():
    assert grants(render().one("Role")) == {
        ("apps", "statefulsets", "partita-host", "get"),
        ("coordination.k8s.io", "leases", "partita-host-leader", "get"),
        ("coordination.k8s.io", "leases", "partita-host-leader", "update"),
        ("coordination.k8s.io", "leases", None, "create"),
        ("", "configmaps", "partita-host-record", "get"),
        ("", "configmaps", "partita-host-record", "update"),
        ("", "configmaps", None, "create"),
        ("", "pods", None, "list"),
        ("", "pods", None, "watch"),
    }
    assert grants(render().one("ClusterRole")) == {("", "nodes", None, "get")}


def test_the_chart_can_keep_to_its_namespace():
    assert {item["metadata"].get("namespace") for item in render(VALUE_SETS["bare"]).objects} == {"shop"}


@pytest.mark.parametrize(
    ("values", "flags"),
    [
        ("defaults", {"--tokens"}),
        ("own-secrets", {"--tokens"}),
        ("everything", {"--tokens", "--tls-mutual"}),
        ("certificates-only", {"--tls-mutual"}),
        ("bare", {"--insecure"}),
    ],
)
def test_servers_are_open_only_by_explicit_choice(values, flags):
    for component in render(VALUE_SETS[values]).servers:
        given = {arg.partition("=")[0] for arg in render(VALUE_SETS[values]).container(component)["args"]}
        assert given & {"--tokens", "--tls-mutual", "--insecure"} == flags


def test_every_token_of_every_install_has_a_secret_of_its_own():
    data = everything().one("Secret")["data"]
    assert set(data) == {"grid", "admin", "shop", "007"}
    secrets = [
        base64.b64decode(secret) for secret in (*data.values(), *render().one("Secret")["data"].values())
    ]
    assert len(set(secrets)) == 6
    assert all(len(secret) >= 32 and secret.isalnum() for secret in secrets)


def test_no_secret_is_in_the_notes_or_in_another_object():
    release = everything()
    elsewhere = str([release.notes, [item for item in release.objects if item["kind"] != "Secret"]])
    for secret in release.one("Secret")["data"].values():
        assert secret not in elsewhere and base64.b64decode(secret).decode() not in elsewhere


def test_with_existing_secrets_the_chart_renders_none():
    release = render(VALUE_SETS["own-secrets"])
    assert release.all("Secret") == release.all("Certificate") == []


def test_the_certificate_serves_both_ends_of_a_link():
    release = everything()
    certificate = release.one("Certificate")["spec"]
    assert {"server auth", "client auth"} <= set(certificate["usages"])
    assert certificate["issuerRef"] == {"name": "authority", "kind": "ClusterIssuer"}
    assert {"partita", "partita.shop.svc", "partita.shop.svc.grid.example", "*.grid.example"} <= set(
        certificate["dnsNames"]
    )
    assert "partita-lite.shop.svc" in certificate["dnsNames"]
    for component in release.servers:
        assert variables(release.container(component))["PARTITA_TLS_SERVER_NAME"] == "partita.shop.svc"


def admitted(release, component):
    """By port: which of the release's pods its own selectors let in, and then the other peers."""
    ports = {}
    for rule in release.one("NetworkPolicy", component)["spec"]["ingress"]:
        assert rule["from"], "a rule with no peers admits everyone"
        peers = []
        for peer in rule["from"]:
            labels = peer.get("podSelector", {}).get("matchLabels")
            peers += (
                [name for name, pod in release.pods.items() if selects(labels, pod)] if labels else [peer]
            )
        ports |= dict.fromkeys((port["port"] for port in rule["ports"]), peers)
    return ports


def test_by_default_clients_come_from_the_namespace_and_only_servers_reach_coordinators():
    scrapers = [{"namespaceSelector": {}}]
    assert admitted(render(), "host") == {
        7400: ["host", "coordinator", "test", {"podSelector": {}}],
        9400: scrapers,
    }
    assert admitted(render(), "coordinator") == {7390: ["host", "coordinator"], 9400: scrapers}


def test_the_users_peers_replace_the_defaults():
    ports = admitted(everything(), "host")
    assert ports[7400] == ["host", "coordinator", "lite", "test", {"ipBlock": {"cidr": "192.0.2.0/24"}}]
    assert admitted(everything(), "lite") == ports | {
        7400: [*ports[7400], {"ipBlock": {"cidr": "198.51.100.0/24"}}]
    }
    assert admitted(everything(), "coordinator")[7390] == ["host", "lite", "coordinator"]
    assert ports[9400] == [
        {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "monitoring"}}}
    ]


def test_an_empty_list_of_peers_admits_nobody_else():
    release = render("networkPolicy: {clients: [], metrics: []}")
    assert admitted(release, "host") == {7400: ["host", "coordinator", "test"]}
    assert admitted(release, "coordinator") == {7390: ["host", "coordinator"]}
