"""Generates the Python stubs from `proto/`. With `--check`, fails if the committed ones differ."""

import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
HOMES = {"partita": Path("client/python"), "partita_server": Path("services")}


def generate(root: Path) -> dict[Path, bytes]:
    """The content that each generated file should have."""
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [f"--{kind}_out={scratch}" for kind in ("python", "pyi", "grpc_python")]
        sources = sorted(str(path) for path in (root / "proto").rglob("*.proto"))
        if protoc.main(["protoc", f"-I{root / 'proto'}", *outputs, *sources]):
            sys.exit("protoc failed")
        made = [path.relative_to(scratch) for path in Path(scratch).rglob("*.py*")]
        return {root / HOMES[path.parts[0]] / path: Path(scratch, path).read_bytes() for path in made}


def main(check: bool, root: Path = ROOT) -> None:
    wanted = generate(root)
    present = {
        path: path.read_bytes()
        for home in HOMES.values()
        for path in (root / home).rglob("*_pb2*.py*")
        if path.suffix != ".pyc"
    }
    stale = sorted(path for path in wanted.keys() | present.keys() if wanted.get(path) != present.get(path))
    if check and stale:
        sys.exit(f"stale stubs, run `make stubs`: {', '.join(str(path.relative_to(root)) for path in stale)}")
    for path in stale:
        if path in wanted:
            path.write_bytes(wanted[path])
        else:
            path.unlink()


if __name__ == "__main__":
    main(check="--check" in sys.argv)
