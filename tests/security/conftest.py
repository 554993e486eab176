from types import SimpleNamespace

import pytest

from tests.certificates import Authority, write_tokens
from tests.support import SMALL, grid_over

RIGHTS = {
    "admin": {"admin": ["*"]},
    "nobody": {},
    "reader": {"read": ["shop-*"]},
    "writer": {"write": ["shop-*"]},
    "owner": {"admin": ["shop-*"]},
    "elsewhere": {"admin": ["other-*"]},
}


def secure_grid(folder, hosts, config=SMALL, link="grpc"):
    authority = Authority()
    secrets, tls = write_tokens(folder / "tokens", RIGHTS), authority.issue(folder / "server")
    with grid_over(link, hosts, config, tokens=folder / "tokens", tls=tls, mutual_tls=True) as local:
        client_tls = authority.issue(folder / "client", ["some-client"])
        yield SimpleNamespace(
            local=local, secrets=secrets, tls=client_tls, folder=folder, authority=authority
        )


@pytest.fixture(scope="module")
def secure(tmp_path_factory, link):
    """Tokens and mutual TLS, for tests that change neither."""
    yield from secure_grid(
        tmp_path_factory.mktemp("secure"), 2, SMALL | {"functions": ["tests.functions.beside"]}, link
    )


@pytest.fixture
def own(tmp_path, link):
    yield from secure_grid(tmp_path, 2, link=link)
