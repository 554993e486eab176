import uuid
from contextlib import closing

import pytest

from tests.limits.streams import Stream
from tests.limits.watched import WatchedGrid


@pytest.fixture(scope="module")
def kept(unforked, link):
    """The grid that the last test left in good order, since starting one takes seconds."""
    grids = []
    yield grids
    for grid in grids:
        grid.close()


@pytest.fixture
def watched(kept, link, request):
    """Two hosts. Harm fails the test that did it, and the next test gets a new grid."""
    grid = kept.pop() if kept else WatchedGrid(link=link)
    failures = request.session.testsfailed
    yield grid
    try:
        if request.session.testsfailed == failures:
            grid.check_unharmed()
        if not grid.spent and not grid.harm():
            kept.append(grid)
    finally:
        if not kept:
            grid.close()


@pytest.fixture
def table(watched):
    """An empty table in a space of one partition, which the first host leads and the second backs up."""
    client = watched.client
    for index in range(20):
        space = f"single-{index}"
        client.create_space(space, partitions=1)
        client.create_table(name := f"t-{uuid.uuid4().hex[:12]}", space=space)
        if client.locate(name, 0).primary == watched.host.name:
            break
        client.drop_table(name)
    else:
        raise AssertionError("the first host leads none of the spaces")
    yield client.table(name)
    if not watched.harm():
        client.drop_table(name)


@pytest.fixture
def stream(watched, table):
    with closing(Stream(watched.channel, table.name)) as opened:
        yield opened
