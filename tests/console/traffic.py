"""What the console's tests ask of a grid."""

import http.client
import json
import sqlite3
import ssl
from contextlib import closing, contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit


def heat(table, key, reads=160):
    for _ in range(reads):
        table.get(key)


def connection_to(process, tls=None):
    port = urlsplit(process.console_url).port
    if tls is None:
        return http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    context = ssl.create_default_context(cafile=tls.ca)
    if tls.cert:
        context.load_cert_chain(tls.cert, tls.key)
    return http.client.HTTPSConnection("127.0.0.1", port, timeout=20, context=context)


def fetch(process, path="/api/overview", body=None, token=None, tls=None, method=None, headers=None):
    headers = (headers or {}) | ({"Authorization": f"Bearer {token}"} if token else {})
    with closing(connection_to(process, tls)) as connection:
        sent = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method or ("GET" if body is None else "POST"), path, sent, headers)
        response = connection.getresponse()
        text = response.read().decode()
    data = json.loads(text) if text and "json" in response.headers["Content-Type"] else None
    return SimpleNamespace(status=response.status, headers=response.headers, text=text, json=data)


def leader_and_standby(local, grid):
    leader = grid.status()["coordinator"]
    return sorted(local.coordinators, key=lambda process: process.name != leader)


@contextmanager
def no_election(local):
    """Keeps the store locked against writers."""
    with closing(sqlite3.connect(local.data_dir / "grid.db", timeout=30)) as store:
        store.execute("BEGIN IMMEDIATE")
        yield
