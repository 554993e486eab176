"""The page in headless Chromium, against real grids. With --basetemp, they leave screenshots there."""

import re
from time import monotonic

import pytest
from playwright.sync_api import expect

import partita
from partita_server import LocalGrid
from partita_server.console.feed import News
from partita_server.console.view import Views
from partita_server.rights import ANY_CLIENT
from tests.certificates import replace_file
from tests.console.leaders import large_grid
from tests.console.traffic import heat, leader_and_standby, no_election
from tests.support import QUICK, host_named, wait_for

KEY = "<img src=x onerror=alert(1)></td>&amp;\u202e"
KEY_AS_SHOWN = r'"<img src=x onerror=alert(1)></td>&amp;\u202e"'
TABLE, SPACE, ZONE = "<script>alert(2)</script>", "<i>space</i>", "<u>zone</u>"
MARKUP = "main :is(img, script, i, u)"


def card(page, name):
    return page.locator(".host", has=page.get_by_role("heading", name=name, exact=True))


def locate(page, table, key):
    page.locator("#locate-table").fill(table)
    page.locator("#locate-key").fill(key)
    page.keyboard.press("Enter")


def animations(page):
    return page.evaluate("document.getAnimations().length")


def test_it_follows_a_host_being_killed_a_repair_and_a_loss(page, photograph):
    spaces = {"default": {"partitions": 5, "backups": 0}, SPACE: {"partitions": 13}}
    config = QUICK | {"spaces": spaces, "tables": {TABLE: {"space": SPACE}}}
    with LocalGrid(2, config=config) as local, partita.connect(local.address) as grid:
        local.add_host(zone=ZONE)
        local.wait_balanced()
        table = grid.table(TABLE)
        table.put_many({KEY: 1} | dict.fromkeys(range(400), b"x" * 5000))
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(local.console_url)
        expect(page.locator("#headline")).to_contain_text("balanced: 3 hosts, 401 entries")
        expect(page.get_by_role("heading", name=ZONE)).to_be_visible()
        expect(page.locator("#tables tbody tr")).to_have_text(re.compile(f"{re.escape(TABLE + SPACE)}.*401"))

        heat(table, KEY)
        before = grid.locate(TABLE, KEY)
        expect(page.locator("#hottest-keys td").first).to_have_text(KEY_AS_SHOWN)
        expect(page.locator("#hottest-partitions td").first).to_have_text(f"{SPACE}/{before.partition}")
        locate(page, TABLE, KEY)
        found = f"{KEY_AS_SHOWN} is in partition {SPACE}/{before.partition}: primary"
        expect(page.locator("#located")).to_contain_text(
            f"{found} {before.primary}; backup {before.backups[0]}"
        )
        expect(page.locator("#space")).to_have_value(SPACE)
        expect(card(page, before.primary)).to_have_attribute("data-holds", "true")

        # So slow that the repair stands still to be looked at.
        grid.apply({"limits": {"rebalance_rate": 1000}})
        host_named(local, before.primary).kill()
        expect(page.locator("#decisions")).to_contain_text(f"{before.primary} is down: ")
        expect(page.locator("#decisions")).to_contain_text(
            f"a backup is promoted, as {before.primary} is down"
        )
        expect(page.locator("#located")).to_contain_text(f"{found} {before.backups[0]}")
        expect(card(page, before.primary)).to_contain_text("down")
        expect(page.locator("#headline")).to_contain_text("LOST")
        expect(page.locator("#troubles")).to_contain_text(re.compile(r"partitions? lost in default: \d"))
        expect(page.locator("#troubles")).to_contain_text(f"under-replicated in {SPACE}")
        expect(page.locator("#rebalance")).to_contain_text("% done")
        expect(page.locator("#moves tbody tr").first).to_contain_text("→")
        assert page.locator(".route").count() and not animations(page)
        page.emulate_media(reduced_motion="no-preference")
        wait_for(lambda: animations(page))
        photograph("killed.png")
        page.emulate_media(reduced_motion="reduce")

        grid.apply({"limits": {}})
        grid.reset_lost("default")
        expect(page.locator("#headline")).to_contain_text("balanced: 2 hosts, 401 entries")
        expect(page.locator(".host")).to_have_count(2)
        expect(page.locator(".route")).to_have_count(0)
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator(MARKUP)).to_have_count(0)
        assert {url for url in requests if not url.startswith(local.console_url) or "?" in url} == set()


def test_a_token_and_the_keyboard_are_all_that_a_viewer_needs(page, guarded, photograph):
    urls, token = [], guarded.secrets["reader"]
    page.on("request", lambda request: urls.append(request.url))
    page.goto(guarded.local.console_url)
    for typed in ("not-the-token", token):
        expect(page.locator("#token")).to_be_focused()
        expect(page.locator("#grid")).to_be_hidden()
        page.keyboard.insert_text(typed)
        page.keyboard.press("Enter")
        if typed != token:
            expect(page.get_by_role("alert")).to_contain_text("does not know this token")
    guarded.warm()
    expect(page.locator("#hottest-keys")).to_contain_text("cart-7")
    assert "payroll" not in page.content() and token not in page.content() + "".join(urls)

    page.locator("#pause").focus()
    reached = []
    for _ in range(5):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id"))
    assert reached == ["theme", "sign-out", "space", "shading", "partitions"]
    for key, number in (("End", 12), ("ArrowLeft", 11), ("Home", 0)):
        page.keyboard.press(key)
        expect(page.get_by_role("slider")).to_have_attribute(
            "aria-valuetext", f"Partition {number} is under-replicated: primary host-0; no backup."
        )
    locate(page, "payroll", "1")
    expect(page.locator("#located")).to_contain_text("lacks the read right")

    def look():
        background = page.evaluate("getComputedStyle(document.body).backgroundColor")
        return background, page.locator(".tiles canvas").evaluate("canvas => canvas.toDataURL()")

    page.locator("#pause").press("Enter")
    expect(page.locator("#stale")).to_contain_text("Paused")
    light = look()
    page.emulate_media(color_scheme="dark")
    wait_for(lambda: all(now != before for now, before in zip(look(), light)))
    page.locator("#theme").press("ArrowDown")
    wait_for(lambda: look() == light)

    page.set_viewport_size({"width": 360, "height": 700})
    wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") <= 360)
    page.reload()
    expect(page.locator("#tables")).to_contain_text("shop-carts")
    photograph("narrow.png")
    replace_file(guarded.tls.ca.parents[1] / "tokens/reader", b"")
    expect(page.locator("#token")).to_be_focused()
    assert "shop-carts" not in page.content()


@pytest.mark.long
def test_a_standby_shows_the_grid_through_a_failover_and_says_when_it_is_stale(page, photograph):
    config = {"spaces": {"default": {"partitions": 3, "backups": 0}}}
    with LocalGrid(1, coordinators=2, config=config) as local, partita.connect(local.address) as grid:
        leader, standby = leader_and_standby(local, grid)
        term = grid.status()["term"]
        page.goto(standby.console_url)
        expect(page.locator("#identity")).to_contain_text(
            f"{leader.name} in term {term} · seen through {standby.name}"
        )
        expect(page.locator("#stale")).to_be_hidden()

        with no_election(local):
            leader.kill()
            expect(page.locator("#stale")).to_contain_text(
                f"Stale: the leading coordinator, at {leader.address}"
            )
            expect(page.locator("#stale")).to_contain_text(re.compile(r"as it was \d+ s ago"))
        expect(page.locator("#identity")).to_contain_text(f"led by {standby.name} in term")
        expect(page.locator("#stale")).to_be_hidden()
        expect(page.locator("#decisions")).to_contain_text(f"the lease of {leader.name} has run out")
        expect(page.locator("#decisions")).to_contain_text("host-0 joins")

        standby.stop()
        expect(page.locator("#stale")).to_contain_text(
            "the coordinator that serves this page does not answer"
        )
        expect(page).to_have_title("Partita: Stale")
        expect(card(page, "host-0")).to_be_visible()
        photograph("stale.png")
        local.restart(standby)
        expect(page.locator("#stale")).to_be_hidden()


@pytest.mark.long
def test_it_draws_200_hosts_and_8192_partitions_in_every_kind_of_space(page, shared, photograph):
    overview, views = large_grid().overview(), Views("coordinator-0")

    def answer(route):
        route.fulfill(body=views.body(News(overview, monotonic()), overview, ANY_CLIENT))

    page.route("**/api/overview", answer)
    page.emulate_media(color_scheme="dark")
    page.goto(shared.console_url)
    expect(page.locator(".host")).to_have_count(200)
    expect(card(page, "host-192")).to_contain_text("lite")
    for space, last, holders in (("default", 8191, 2), ("countries", 30, 192), ("web", 783, 2)):
        page.locator("#space").select_option(space)
        page.get_by_role("slider").press("End")
        expect(page.locator("#chosen")).to_contain_text(f"Partition {last} is")
        assert page.locator(".host[data-holds=true]").count() in (holders, holders + 1)
        assert page.locator("*").count() < 10_000
        photograph(f"{space}.png")
