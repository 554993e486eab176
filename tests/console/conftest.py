from types import SimpleNamespace

import pytest

import partita
from partita_server import LocalGrid
from tests.certificates import Authority, write_tokens
from tests.console.traffic import heat
from tests.support import SMALL, skip_or_fail, wait_for

RIGHTS = {"admin": {"admin": ["*"]}, "reader": {"read": ["shop-*"]}, "nobody": {}}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """Tokens, TLS and a standby. `warm()` makes a key hot in a table that "reader" may read, and one in a
    table that it may not."""
    folder = tmp_path_factory.mktemp("guarded")
    secrets, tls = write_tokens(folder / "tokens", RIGHTS), Authority().issue(folder / "tls")
    with (
        LocalGrid(1, coordinators=2, config=SMALL, tokens=folder / "tokens", tls=tls) as local,
        partita.connect(local.address, token=secrets["admin"], tls=tls) as grid,
    ):
        grid.table("shop-carts").put("cart-7", 1)
        grid.table("payroll").put("salary-of-ada", 1)

        def warm():
            heat(grid.table("shop-carts"), "cart-7")
            heat(grid.table("payroll"), "salary-of-ada")
            wait_for(lambda: len(grid.status()["hottest_keys"]) == 2)

        yield SimpleNamespace(local=local, grid=grid, secrets=secrets, tls=tls, warm=warm)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    from tests.console.browser import CHROMIUM, chromium

    skip_or_fail(not CHROMIUM and "there is no chromium on PATH")
    expect.set_options(timeout=30_000)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails the test if a script raises, or if the page tries something that its policy forbids."""
    faults = []
    # With no graphics card, motion is most of what a page costs.
    options = {"viewport": {"width": 1200, "height": 700}, "reduced_motion": "reduce"}
    with browser.new_context(**options, ignore_https_errors=True) as context:
        opened = context.new_page()
        opened.on("pageerror", lambda error: faults.append(error.stack))
        opened.on("console", lambda said: "Failed to load" in said.text or faults.append(said.text))
        yield opened
    assert faults == []


@pytest.fixture
def photograph(page, tmp_path, pytestconfig):
    def take(name):
        if pytestconfig.getoption("basetemp") and not hasattr(pytestconfig, "workerinput"):
            page.screenshot(path=tmp_path / name, full_page=True)

    return take
