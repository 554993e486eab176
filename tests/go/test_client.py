"""The Go client, under the race detector: its own tests, those of client/go/gridtest, and its manual."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from partita_server import LocalGrid
from tests.certificates import Authority, write_tokens
from tests.go.controls import environment_for, run
from tests.support import FEW, QUICK, SMALL, skip_or_fail

ROOT = Path(__file__).parents[2]
MODULE = ROOT / "client/go"
CONTENTS = {
    "spaces": {
        "default": {"partitions": 7},
        # More partitions than a scan asks for at once.
        "java": {"partitions": 20, "hash": "java"},
        "single": {"partitions": 3, "backups": 0},
    },
    "tables": {"plain": {}, "hashed-as-java": {"space": "java"}, "unreplicated": {"space": "single"}},
}
PER_HOST = {
    "spaces": CONTENTS["spaces"] | {"web": {"placement": "per_host", "partitions": 2}},
    "tables": CONTENTS["tables"] | {"carts": {"space": "web"}},
}
LINEARIZABLE = "TestCallsAreLinearizableAndAppliedOnceThroughKillsFreezesAndRebalancing"
DEATH = "TestWhatAHostsDeathDoesToCallsUnderWay"
NEW_ADDRESSES = "TestTheClientFollowsItsSeedAndNoStranger"

# With a cold cache, the first test compiles gRPC.
pytestmark = pytest.mark.timeout(600)


def go_tests(kind):
    files = sorted((MODULE / "gridtest").glob(f"{kind}*_test.go"))
    return [
        name for file in files for name in re.findall(r"^func (Test\w+)\(t ", file.read_text(), re.MULTILINE)
    ]


def go(*arguments, **options):
    skip_or_fail(None if shutil.which("go") else "the Go client needs Go, which is not installed")
    done = subprocess.run(["go", *arguments], cwd=MODULE, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def program():
    path = ROOT / "build/gridtest"
    go("test", "-race", "-vet=off", "-ldflags=-w", "-c", "-o", path, "./gridtest")
    return path


def test_the_unit_tests_and_the_key_vectors():
    output = go("test", "-race", "-vet=off", "-count=1", "-v", ".", "./internal/core")
    assert "--- PASS: TestTheSharedKeyVectors" in output and "--- SKIP" not in output


def test_the_logic_does_no_io_and_reads_no_clock():
    imports = go("list", "-f", '{{join .Imports " "}}', "./internal/core").split()
    assert imports and not [name for name in imports if re.match("net|os|sync|math/rand|google", name)]
    assert not re.search(
        r"time\.(Now|Since|Until|Sleep|After|New)|^\s*go ",
        "".join(file.read_text() for file in (MODULE / "internal/core").glob("*.go")),
        re.MULTILINE,
    )


def test_every_go_test_is_given_a_grid():
    given = [*go_tests("steady"), *go_tests("secure"), LINEARIZABLE, DEATH, NEW_ADDRESSES]
    assert sorted(given) == sorted(go_tests(""))


@pytest.fixture(scope="class")
def local(program):
    with LocalGrid(hosts=3, config=PER_HOST) as local:
        yield local


class TestSteady:
    @pytest.mark.parametrize("test", go_tests("steady"))
    def test_in_go(self, program, local, test):
        run(program, test, local)

    def test_the_manuals_example_prints_what_it_says(self, local, tmp_path):
        [example] = re.findall(r"```go\n(.*?)```", (ROOT / "docs/go.md").read_text(), re.DOTALL)
        (tmp_path / "main.go").write_text(example)
        output = go("run", "-race", tmp_path / "main.go", env=environment_for(local), timeout=300)
        assert output.splitlines() == re.findall(r"Println\(.*// (.*)", example) != []


@pytest.fixture(scope="class")
def secured(program, tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secure"), Authority()
    write_tokens(folder / "tokens", {"writer": {"write": ["shop-*"]}, "reader": {"read": ["shop-*"]}})
    server = authority.issue(folder / "server", ["grid.test"], server_name="grid.test")
    client = authority.issue(folder / "client", ["some-client"])
    variables = {
        "PARTITA_TOKEN_FILE": str(folder / "tokens/writer"),
        **{f"PARTITA_TLS_{part.upper()}": str(getattr(client, part)) for part in ("ca", "cert", "key")},
    }
    config = FEW | {"tables": {"shop-orders": {}}}
    with LocalGrid(2, config=config, tokens=folder / "tokens", tls=server, mutual_tls=True) as local:
        yield local, variables


class TestSecure:
    @pytest.mark.parametrize("test", go_tests("secure"))
    def test_in_go(self, program, secured, test):
        local, variables = secured
        run(program, test, local, **variables)


def test_calls_are_linearizable_and_applied_once(program):
    with LocalGrid(hosts=3, config=SMALL) as local:
        run(program, LINEARIZABLE, local)


@pytest.mark.long
def test_calls_are_linearizable_and_applied_once_through_many_faults(program):
    with LocalGrid(hosts=3, config=SMALL) as local:
        run(program, LINEARIZABLE, local, rounds=10)


def test_a_hosts_death(program):
    with LocalGrid(hosts=3, config=QUICK | CONTENTS) as local:
        run(program, DEATH, local)


def test_new_addresses_a_stranger_and_a_new_grid(program):
    with LocalGrid(hosts=1, config=SMALL) as local:
        run(program, NEW_ADDRESSES, local)
