"""Kubernetes would accept what the chart renders."""

import copy
import re
import shutil
from functools import cache
from unittest import mock

import kubernetes_validate
import pytest
import yaml

from tests.chart.rendering import VALUE_SETS, everything, output, parse, render
from tools.manifests import CHART, helm

OLDEST, NEWEST = "1.30", "1.37"
CUSTOM_KINDS = {"Certificate", "PrometheusRule", "ServiceMonitor"}


@pytest.fixture(scope="module", autouse=True)
def _schemas_read_once():
    """The library would parse all of Kubernetes' definitions again for each object."""
    library = kubernetes_validate.utils
    with mock.patch.object(library, "schema_contents", cache(library.schema_contents)):
        yield


@pytest.mark.parametrize("values", VALUE_SETS)
def test_helm_lints_it_strictly(values, tmp_path):
    (tmp_path / "values.yaml").write_text(VALUE_SETS[values])
    assert "0 chart(s) failed" in output("lint", "--strict", str(CHART), f"--values={tmp_path}/values.yaml")


@pytest.mark.parametrize(("version", "names"), [(OLDEST, ["everything"]), (NEWEST, VALUE_SETS)])
def test_every_object_fits_kubernetes_schemas(version, names):
    objects = []
    for values in map(VALUE_SETS.get, names):
        objects += [
            item
            for item in render(values).objects
            if item["kind"] not in CUSTOM_KINDS and item not in objects
        ]
    assert {kubernetes_validate.validate(item, version, strict=True) for item in objects} == {version}


@pytest.mark.parametrize("fault", [{"imagePullPolicey": "Always"}, {"args": "host"}])
def test_those_schemas_refuse_a_wrong_field_deep_in_an_object(fault):
    hosts = copy.deepcopy(render().one("StatefulSet"))
    hosts["spec"]["template"]["spec"]["containers"][0] |= fault
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(hosts, NEWEST, strict=True)


def test_the_chart_refuses_a_kubernetes_older_than_those_schemas():
    assert f">={OLDEST}.0" in helm("template", str(CHART), "--kube-version=1.29.9").stderr


def test_the_chart_has_the_version_of_the_package():
    version = re.search(
        r'^version = "(.*)"', (CHART.parents[1] / "pyproject.toml").read_text(), re.MULTILINE
    )[1]
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == version
    assert render().container("host")["image"] == f"partita:{version}"


@pytest.mark.parametrize(
    ("name", "stem"), [("partita", "partita"), ("my-partita", "my-partita"), ("a", "a-partita")]
)
def test_objects_are_named_after_the_release(name, stem):
    release = render(name=name)
    assert release.one("StatefulSet")["metadata"]["name"] == f"{stem}-host"
    assert release.one("Deployment")["metadata"]["name"] == f"{stem}-coordinator"
    assert release.one("Secret")["metadata"]["name"] == f"{stem}-tokens"
    assert {service["metadata"]["name"].removeprefix(stem) for service in release.all("Service")} == {
        "",
        "-hosts",
        "-coordinator",
        "-coordinators",
        "-console",
    }


@pytest.mark.parametrize("name", ["a" * 53, "a" * 37 + "-" + "b" * 15, "a" * 39, "grid.eu", "123", "true"])
def test_any_release_name_gives_legal_names_and_labels(name):
    release = render(VALUE_SETS["everything"], name, namespace="1e3")
    assert len(release.one("StatefulSet")["metadata"]["name"]) <= 52
    for item in release.objects:
        if not item["kind"].startswith("Cluster"):
            assert re.fullmatch(r"[a-z]([a-z0-9-]{0,61}[a-z0-9])?", item["metadata"]["name"])
            assert item["metadata"]["namespace"] == "1e3"
        assert item["metadata"]["labels"]["app.kubernetes.io/instance"] == name
    assert release.pods["host"]["metadata"]["labels"]["app.kubernetes.io/instance"] == name


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (("a" * 52 + "x", "shop"), ("a" * 52 + "y", "shop")),
        (("a.b", "shop"), ("a-b", "shop")),
        (("partita-a", "b-c"), ("partita-a-b", "c")),
    ],
)
def test_two_releases_share_no_object(one, other):
    def identities(name, namespace):
        objects = render("", name, namespace).objects
        return {
            (item["kind"], item["metadata"].get("namespace"), item["metadata"]["name"]) for item in objects
        }

    assert identities(*one) & identities(*other) == set()


def test_every_template_is_rendered_by_the_fullest_values():
    assert len(everything().objects) == len(list((CHART / "templates").rglob("*.yaml"))) - len(
        ["checks.yaml"]
    )


def test_a_parent_chart_can_have_it_under_an_alias_and_a_condition(tmp_path):
    shutil.copytree(CHART, tmp_path / "charts/partita")
    dependency = {"name": "partita", "version": "*", "alias": "myCache", "condition": "myCache.enabled"}
    parent = {"apiVersion": "v2", "name": "parent", "version": "1.0.0", "dependencies": [dependency]}
    (tmp_path / "Chart.yaml").write_text(yaml.safe_dump(parent))
    objects = parse(output("template", "shop", str(tmp_path), "--set=myCache.enabled=true"))
    assert "shop-mycache-host" in [item["metadata"]["name"] for item in objects]
