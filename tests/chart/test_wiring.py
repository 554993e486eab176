"""The objects refer to one another rightly."""

import re

from tests.chart.rendering import everything, render, selects, variables

USERS_SECRETS = {"own-tokens", "own-tls"}


def chosen(release, selector):
    return {component for component, pod in release.pods.items() if selects(selector, pod)}


def test_every_selector_picks_the_pods_of_its_own_component(release):
    for kind in ("StatefulSet", "Deployment", "Service", "PodDisruptionBudget", "NetworkPolicy"):
        for item in release.all(kind):
            selector = item["spec"].get("selector") or item["spec"]["podSelector"]
            component = item["metadata"]["labels"]["app.kubernetes.io/component"]
            assert chosen(release, selector.get("matchLabels", selector)) == {component}


def test_no_selector_picks_the_pods_of_another_release():
    other = render(name="a")
    assert [chosen(other, service["spec"]["selector"]) for service in render().all("Service")] == [set()] * 5


def test_services_and_probes_lead_to_ports_of_the_containers(release):
    for service in release.all("Service"):
        container = release.container(*chosen(release, service["spec"]["selector"]))
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        assert all(ports[port["targetPort"]] == port["port"] for port in service["spec"]["ports"])
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            assert f"--metrics-port={ports[container[probe]['httpGet']['port']]}" in container["args"]


def test_every_volume_has_a_source_and_is_mounted(release):
    secrets = USERS_SECRETS | {item["metadata"]["name"] for item in release.all("Secret")}
    secrets |= {item["spec"]["secretName"] for item in release.all("Certificate")}
    config_maps = {item["metadata"]["name"] for item in release.all("ConfigMap")}
    for component, pod in release.pods.items():
        volumes = pod["spec"].get("volumes", [])
        mounts = release.container(component).get("volumeMounts", [])
        claims = release.one("StatefulSet")["spec"].get("volumeClaimTemplates", []) * (component == "host")
        sources = [*volumes, *(claim["metadata"] for claim in claims)]
        assert sorted(source["name"] for source in sources) == sorted(mount["name"] for mount in mounts)
        for volume in volumes:
            for source in volume.get("projected", {}).get("sources", [volume]):
                if secret := source.get("secret"):
                    assert (secret.get("secretName") or secret["name"]) in secrets
                if config_map := source.get("configMap"):
                    assert config_map["name"] in config_maps


def test_every_path_that_a_container_is_given_is_mounted(release):
    for component in release.pods:
        container = release.container(component)
        folders = re.findall(
            r"/etc/partita/\w+|/var/lib/partita", str([container.get("args"), variables(container)])
        )
        mounts = {mount["mountPath"] for mount in container.get("volumeMounts", [])}
        assert set(folders) == mounts - {"/scratch"}


def test_hosts_find_coordinators_that_are_not_ready_by_both_kinds_of_service():
    release = everything()
    (flag,) = (arg for arg in release.container("host")["args"] if arg.startswith("--coordinators="))
    names = re.findall(r"([\w-]+)\.shop\.svc\.grid\.example\.:7390", flag)
    services = [release.one("Service", name)["spec"] for name in names]
    assert [(service.get("clusterIP"), service["publishNotReadyAddresses"]) for service in services] == [
        ("None", True),
        (None, True),
    ]


def test_clients_are_sent_only_to_ready_hosts():
    assert "publishNotReadyAddresses" not in render().one("Service", "partita")["spec"]


def test_the_hosts_statefulset_is_the_one_that_the_others_name():
    release = everything()
    hosts = release.one("StatefulSet")
    assert f"--kubernetes={hosts['metadata']['name']}" in release.container("coordinator")["args"]
    assert (
        release.one("HorizontalPodAutoscaler")["spec"]["scaleTargetRef"]["name"] == hosts["metadata"]["name"]
    )
    assert release.one("Service", hosts["spec"]["serviceName"])["spec"]["clusterIP"] == "None"


def test_the_record_and_the_lease_are_left_to_the_coordinators(release):
    assert [
        item for item in release.objects if item["metadata"]["name"].endswith(("-record", "-leader"))
    ] == []
