"""What users install, tried outside the checkout.

The install goes into a new virtual environment that borrows the third-party packages of this one, so that
none is downloaded twice. A dependency that is not declared would go unnoticed that way, so the imports are
checked against `pyproject.toml` as well.
"""

import ast
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("client/python/partita", "services/partita_server")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]

USE_IT = """
import subprocess, sys, urllib.request
from pathlib import Path
import partita, partita_server

for package in (partita, partita_server):
    folder = Path(package.__file__).parent
    assert folder.is_relative_to(sys.prefix), folder
    assert (folder / "py.typed").exists(), folder
with partita_server.LocalGrid(hosts=1) as local:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for file in ("", "main.js", "theme.css", "icon.svg"):
        assert opener.open(local.console_url + file, timeout=20).read(), file
    command = str(Path(sys.prefix, "bin", "partita"))
    for arguments in (["put", "t", "42", '{"a": 1}'], ["get", "t", "42"]):
        subprocess.run([command, *arguments, "--address", local.address], check=True)
"""


def output(*command, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_sources(target, *more):
    for name in ("client/python", "services", *more):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, target / name)


@pytest.fixture
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that changes are tested before they are committed."""
    folder = tmp_path_factory.mktemp("repository")
    copy_sources(folder, "pyproject.toml", "README.md", "LICENSE", ".gitignore")
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "--message", "Copy"]):
        output("git", *settings, *arguments, cwd=folder)
    return folder


def install_and_use(requirement, folder):
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    output(*PIP, "--python", python, "install", "--no-deps", requirement)
    # A folder that a .pth file names does not have its own .pth files read, so the checkout stays unseen.
    site = next(folder.glob("lib/python*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return output(python, "-c", USE_IT, cwd=folder)


def test_a_wheel_that_is_built_from_git_works(repository, tmp_path):
    """These are the two steps of `pip install git+...`."""
    output(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{repository.as_uri()}")
    (wheel,) = tmp_path.glob("partita-*-py3-none-any.whl")
    assert install_and_use(wheel, tmp_path / "venv") == 'Stored 42.\n{"a": 1}\n'


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_imported_distribution_is_declared():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = [re.match(r"[\w.-]+", requirement)[0] for requirement in requirements]
    files = (file for name in declared for file in importlib.metadata.files(name))
    provided = {".".join(place.parts) for file in files for place in (file.parent, file.with_suffix(""))}
    known = {*sys.stdlib_module_names, "_typeshed", "partita", "partita_server"}
    needed = {module for module in imported_modules() if module.partition(".")[0] not in known}
    assert "grpc" in needed
    assert needed - provided == set()


def test_importing_the_client_loads_nothing_of_the_server(tmp_path):
    modules = output(sys.executable, "-c", "import partita, sys; print(*sys.modules)", cwd=tmp_path).split()
    server = {"partita_server", "prometheus_client", "rich", "typer", "uvloop", "yaml", "sqlite3"}
    # grpc itself imports the empty tops of the first two.
    server |= {"grpc_health.v1", "grpc_reflection.v1alpha", "grpc_status"}
    assert set(modules) & server == set()


def test_the_stub_check_names_a_stale_stub(tmp_path):
    copy_sources(tmp_path, "proto", "tools", "client/go/partitav1", "buf.yaml", "buf.gen.yaml")
    command = [sys.executable, tmp_path / "tools" / "stubs.py", "--check"]
    output(*command)
    with (tmp_path / "proto/partita/v1/admin.proto").open("a") as proto:
        proto.write("message Added {}\n")
    check = subprocess.run(command, capture_output=True, text=True)
    assert check.returncode == 1
    assert "client/python/partita/v1/admin_pb2.py" in check.stderr
    assert ("client/go/partitav1/admin.pb.go" in check.stderr) == bool(shutil.which("go"))
