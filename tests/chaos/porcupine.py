"""Builds the Go program in checker/, and runs it on history files."""

import subprocess
from functools import cache
from pathlib import Path

import msgspec

SOURCE = Path(__file__).with_name("checker")
PROGRAM = Path(__file__).parents[2] / "build" / "checker"


class Verdict(msgspec.Struct):
    keys: int
    calls: int
    illegal: list[str]
    undecided: list[str]

    def problems(self):
        kinds = {"are not linearizable": self.illegal, "could not be checked in time": self.undecided}
        return [f"{len(keys)} keys {what}: {', '.join(keys[:10])}" for what, keys in kinds.items() if keys]


@cache
def build():
    subprocess.run(["go", "build", "-o", PROGRAM, "."], cwd=SOURCE, check=True)
    return PROGRAM


def check(paths, pictures, timeout=60):
    """Porcupine's HTML for each key that fails goes to the folder `pictures`."""
    command = [build(), f"-timeout={timeout}s", f"-pictures={pictures}", *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout + 60)
    assert done.stdout, f"the checker gave no verdict: {done.stderr}"
    return msgspec.json.decode(done.stdout, type=Verdict)
