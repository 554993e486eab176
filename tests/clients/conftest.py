import os
from types import SimpleNamespace

import pytest

import partita
from partita_server import LocalGrid
from tests.certificates import Authority, write_tokens
from tests.support import FEW

RIGHTS = {"shop": {"write": ["*"]}, "reader": {"read": ["*"]}}


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """Tokens and TLS. Programs call the lite host, which has to forward everything."""
    folder = tmp_path_factory.mktemp("secure")
    secrets, tls = write_tokens(folder / "tokens", RIGHTS), Authority().issue(folder)
    with (
        LocalGrid(2, config=FEW, tokens=folder / "tokens", tls=tls) as local,
        partita.connect(local.address, token=secrets["shop"], tls=partita.Tls(tls.ca)) as grid,
    ):
        settings = {"PARTITA_TOKEN": secrets["shop"], "PARTITA_TLS_CA": str(tls.ca)}
        environment = environment_for(local.add_host(lite=True)) | settings
        yield SimpleNamespace(grid=grid, secrets=secrets, environment=environment)


@pytest.fixture(scope="module")
def unsecured():
    with LocalGrid(1, config=FEW) as local:
        yield environment_for(local.hosts[0])


def environment_for(host):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PARTITA_")}
    return kept | {"PARTITA_ADDRESS": host.address}
