"""Generates the committed stubs, Python's and Go's, from `proto/`. With `--check`, fails if they differ."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
HOMES = {"partita": Path("client/python"), "partita_server": Path("services"), "partitav1": Path("client/go")}
PYTHON_STUBS = [
    f"{home}/**/*_pb2*.{kind}" for home in ("client/python", "services") for kind in ("py", "pyi")
]
GO_STUBS = ["client/go/partitav1/*.pb.go"]


def generate_python(folder: str) -> None:
    outputs = [f"--{kind}_out={folder}" for kind in ("python", "pyi", "grpc_python")]
    sources = sorted(str(path) for path in (ROOT / "proto").rglob("*.proto"))
    if protoc.main(["protoc", f"-I{ROOT / 'proto'}", *outputs, *sources]):
        sys.exit("protoc failed")


def generate_go(folder: str) -> None:
    buf = Path(sysconfig.get_path("scripts"), "buf")
    if subprocess.run([buf, "generate", "--output", folder], cwd=ROOT).returncode:
        sys.exit("buf failed")


def main(check: bool) -> None:
    generators = {generate_python: PYTHON_STUBS, generate_go: GO_STUBS}
    if not shutil.which("go"):
        if os.environ.get("CI") == "true":
            sys.exit("Go is not installed; with CI=true its stubs may not be skipped")
        print("Skipped the Go stubs: Go is not installed.", file=sys.stderr)
        del generators[generate_go]
    with tempfile.TemporaryDirectory() as scratch:
        for generate in generators:
            generate(scratch)
        made = [path.relative_to(scratch) for path in Path(scratch).rglob("*.*")]
        wanted = {ROOT / HOMES[path.parts[0]] / path: Path(scratch, path).read_bytes() for path in made}
    patterns = (pattern for patterns in generators.values() for pattern in patterns)
    present = {path: path.read_bytes() for pattern in patterns for path in ROOT.glob(pattern)}
    stale = sorted(path for path in wanted.keys() | present.keys() if wanted.get(path) != present.get(path))
    if check and stale:
        sys.exit(f"stale stubs, run `make stubs`: {', '.join(str(path.relative_to(ROOT)) for path in stale)}")
    for path in stale:
        if path in wanted:
            path.write_bytes(wanted[path])
        else:
            path.unlink()


if __name__ == "__main__":
    main(check="--check" in sys.argv)
