import pytest

from tests.support import connected


@pytest.fixture(params=["blocking", "asyncio", "gateway"])
def any_client(request, shared):
    address = shared.hosts[0].address if request.param == "gateway" else shared.address
    with connected(request.param, address) as client:
        yield client


@pytest.fixture
def table(any_client, name):
    return any_client.table(name)
