import io
import json
import socket
import sys
from typing import NamedTuple

import pytest

from partita_server.cli.main import run


class Outcome(NamedTuple):
    code: int
    stdout: bytes
    err: str

    @property
    def out(self):
        return self.stdout.decode()

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.stdout)

    @property
    def rows(self):
        return [line.split() for line in self.out.splitlines()]

    def error(self, code=1):
        """The one line of a command that failed with this code."""
        assert (self.code, self.stdout, self.err.count("\n")) == (code, b"", 1), self.err
        assert self.err.startswith("partita: ")
        return self.err.removeprefix("partita: ").rstrip()


class Stream(io.TextIOWrapper):
    def __init__(self, content=b"", terminal=False):
        super().__init__(io.BytesIO(content), encoding="utf-8", write_through=True)
        self._terminal = terminal

    def isatty(self):
        return self._terminal


@pytest.fixture
def nowhere():
    """An address that is held, so that nothing can listen on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def offline(monkeypatch, nowhere):
    """Runs a command in this process. There is no grid, unless the command names one."""
    monkeypatch.setenv("PARTITA_ADDRESS", nowhere)
    monkeypatch.setenv("TERM", "xterm")

    def command(*arguments, stdin=b"", terminal=False):
        out, err = Stream(terminal=terminal), Stream(terminal=terminal)
        with monkeypatch.context() as patch:
            for name, stream in (("stdin", Stream(stdin)), ("stdout", out), ("stderr", err)):
                patch.setattr(sys, name, stream)
            code = run(list(map(str, arguments)))
        return Outcome(code, out.buffer.getvalue(), err.buffer.getvalue().decode())

    return command


@pytest.fixture
def cli(offline, shared, monkeypatch):
    """Runs a command in this process, against the shared grid."""
    monkeypatch.setenv("PARTITA_ADDRESS", shared.address)
    return offline
