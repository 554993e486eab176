import signal
import subprocess
import uuid
from contextlib import closing
from unittest import mock

import pytest

import partita
from partita_server import LocalGrid
from partita_server.local import Process
from tests.forking import Template

# Workers take whole files in turn. These go first, so that none is left running alone at the end.
LONGEST_FILES = (
    "tests/simulation/test_seeds.py",
    "tests/grid/test_failover.py",
    "tests/go/test_client.py",
    "tests/chaos/test_splits.py",
    "tests/grid/test_rebalance.py",
    "tests/sql/test_real_grid.py",
    "tests/queries/test_failures.py",
    "tests/test_packaging.py",
    "tests/test_docs.py",
    "tests/test_benchmarks.py",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.nodeid.partition("::")[0] not in LONGEST_FILES)


def pytest_generate_tests(metafunc):
    if "link" in metafunc.fixturenames:
        links = ["grpc"]
        if marker := metafunc.definition.get_closest_marker("both_links"):
            links.append(pytest.param("direct", marks=[pytest.mark.long] * marker.kwargs.get("long", False)))
        metafunc.parametrize("link", links, scope="module")


def pytest_configure():
    # A shell starts a background job with SIGINT ignored, and every process of a test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def template():
    """`LocalGrid` forks its processes from this."""
    with closing(Template()) as made, mock.patch.object(Process, "_popen", made.popen):
        yield made


@pytest.fixture(scope="module")
def unforked(template):
    """For the rest of the file, each of `LocalGrid`'s processes is a new interpreter, as it is for users."""
    with mock.patch.object(Process, "_popen", subprocess.Popen):
        yield


@pytest.fixture(scope="module")
def shared():
    """Three hosts for a file's tests that harm no process. Kept idle for longer, it would cost more than a
    new one."""
    with LocalGrid(hosts=3, config={"spaces": {"default": {"initial_hosts": 3}}}) as local:
        yield local


@pytest.fixture
def grid(shared):
    with partita.connect(shared.address) as client:
        yield client


@pytest.fixture
def name(shared):
    """A name that no other test uses. A table or space of that name is dropped afterwards."""
    unique = f"t-{uuid.uuid4().hex[:12]}"
    yield unique
    with partita.connect(shared.address) as client:
        client.drop_table(unique)
        client.drop_space(unique)


@pytest.fixture
def api_server(tmp_path):
    from tests.kubernetes.api_server import ApiServer

    with ApiServer(tmp_path / "api") as server:
        yield server


@pytest.fixture
def namespace(request):
    """With the hosts' StatefulSet in it: in the cluster of --kubeconfig, or else in a stand-in."""
    from tests.kubernetes.namespace import Namespace

    with Namespace(
        request.config.getoption("kubeconfig") or request.getfixturevalue("api_server").kubeconfig
    ) as made:
        yield made


def pytest_addoption(parser):
    parser.addoption("--kubeconfig", help="run the store's tests against this cluster, not a stand-in")
    parser.addoption(
        "--short-lived-clients", type=int, default=4000, help="how many the simulator's memory test runs"
    )
