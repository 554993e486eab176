"""`make lint` holds `proto/` to the committed image of the API."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.clients.programs import ROOT


def compare_after(folder, old, new):
    shutil.copytree(ROOT / "proto", folder / "proto")
    shutil.copy(ROOT / "buf.yaml", folder)
    types = folder / "proto/partita/v1/types.proto"
    assert old in types.read_text()
    types.write_text(types.read_text().replace(old, new))
    buf, image = Path(sysconfig.get_path("scripts"), "buf"), ROOT / "tests/fixtures/api.binpb"
    return subprocess.run([buf, "breaking", "--against", image], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("int64 ttl_ms = 4;", "", 'field "4" with name "ttl_ms" on message "Entry" was deleted'),
        ("sint64 integer", "int64 integer", 'changed type from "sint64" to "int64"'),
        ("io.partita.v1", "org.partita.v1", 'option "java_package" changed'),
    ],
)
def test_a_break_fails(tmp_path, old, new, complaint):
    run = compare_after(tmp_path, old, new)
    assert run.returncode != 0
    assert complaint in run.stdout


def test_an_addition_passes(tmp_path):
    run = compare_after(tmp_path, "int64 ttl_ms = 4;", "int64 ttl_ms = 4; bool added = 100;")
    assert (run.returncode, run.stdout) == (0, "")
