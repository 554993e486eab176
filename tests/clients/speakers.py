"""One way to use a grid from each language: Python through its client, the others through their stubs.

Each of those has a program that reads commands and prints answers, a line each, with tabs between the fields.
It turns every field into its own language's type and back, so what that type can't hold shows.

| after the token | `ok` and |
| --- | --- |
| `put TABLE ID AFFINITY VALUE TTL_MS` | the version |
| `get TABLE ID AFFINITY` | `ID AFFINITY VALUE VERSION TTL_MS`, or nothing |
| `increment TABLE ID AFFINITY BY` | the sum |
| `sql TEXT` | every cell |

A oneof is `unset`, or its field's name, a colon and its content, with bytes in hex. A failure is `failed`,
the numbers of the status code and the reason, and the message.
"""

import json
import subprocess

from partita import Key
from partita.values import Entry

_READERS = {"integer": int, "text": str, "data": bytes.fromhex, "json": json.loads, "unset": lambda _: None}


class CallFailedError(Exception):
    """Holds the status code, the reason and the message."""


def _atom(atom):
    if isinstance(atom, bytes):
        return f"data:{atom.hex()}"
    return "unset" if atom is None else f"{'text' if isinstance(atom, str) else 'integer'}:{atom}"


def _key(key):
    return map(_atom, (key.id, key.affinity) if isinstance(key, Key) else (key, None))


def _value(value):
    return _atom(value) if isinstance(value, bytes) else f"json:{json.dumps(value, ensure_ascii=False)}"


def _read(field):
    kind, _, content = field.partition(":")
    return _READERS[kind](content)


class StubSpeaker:
    def __init__(self, command, environment):
        self._token = environment["PARTITA_TOKEN"]
        self._process = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
        )

    def close(self):
        with self._process:
            self._process.kill()

    def ask(self, *fields, token=None):
        print(token or self._token, *fields, sep="\t", file=self._process.stdin, flush=True)
        word, *answer = self._process.stdout.readline().removesuffix("\n").split("\t")
        if word == "failed":
            raise CallFailedError(int(answer[0]), int(answer[1]), answer[2])
        assert word == "ok", "the program has ended"
        return answer

    def put(self, table, key, value, ttl=None):
        return int(*self.ask("put", table, *_key(key), _value(value), (ttl or 0) * 1000))

    def entry(self, table, key):
        if not (fields := self.ask("get", table, *_key(key))):
            return None
        identity, affinity, value = map(_read, fields[:3])
        key = identity if affinity is None else Key(identity, affinity)
        return Entry(key, value, int(fields[3]), int(fields[4]) / 1000 or None)

    def increment(self, table, key, by):
        return int(*self.ask("increment", table, *_key(key), by))

    def cells(self, text):
        return list(map(_read, self.ask("sql", text)))


class PythonSpeaker:
    def __init__(self, grid):
        self._grid = grid

    def put(self, table, key, value, ttl=None):
        return self._grid.table(table).put(key, value, ttl=ttl)

    def entry(self, table, key):
        return self._grid.table(table).entry(key)

    def increment(self, table, key, by):
        return self._grid.table(table).increment(key, by)

    def cells(self, text):
        return [cell for row in self._grid.sql(text) for cell in row]
