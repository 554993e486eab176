"""Retakes docs/images/console.png: `python -m tests.console.screenshot`.

It loads a shop into five hosts in three zones, keeps them busy, adds a sixth, and waits until that has most
of its share. It needs `chromium` and `pngquant`, and looks best with the font Inter.
"""

import argparse
import random
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import partita
from partita import Key
from partita_server import LocalGrid
from tests.console.browser import chromium
from tests.support import wait_for

PICTURE = Path(__file__).parents[2] / "docs/images/console.png"
CUSTOMERS, ORDERS, PRODUCTS = 6000, 90_000, 2000
CONFIG = {
    "spaces": {"catalog": {"placement": "replicated", "partitions": 7}},
    "tables": {"orders": {}, "carts": {"ttl": "30m", "eviction": "lru"}, "products": {"space": "catalog"}},
    "limits": {"memory": "64MiB"},
}


def skewed(draw, count):
    """A few are drawn far more often than the rest."""
    return int(count * draw.random() ** 3)


def load(grid):
    draw = random.Random(1)
    order = {"status": "shipped", "lines": [{"sku": "sku-1042", "quantity": 2, "price": 1999}] * 10}
    grid.table("orders").put_many(
        {Key(f"o-{n}", affinity=draw.randrange(CUSTOMERS)): order for n in range(ORDERS)}
    )
    grid.table("products").put_many({f"sku-{1000 + n}": {"price": n} for n in range(PRODUCTS)})


@contextmanager
def shoppers(grid):
    stop, draw = threading.Event(), random.Random(2)

    def shop():
        while not stop.wait(0.01):
            grid.table("products").get_many({f"sku-{1000 + skewed(draw, PRODUCTS)}" for _ in range(12)})
            grid.table("carts").put_many({f"cart-{skewed(draw, 400)}": [1] for _ in range(60)})
            grid.table("orders").get_many(
                [Key("o-1", affinity=draw.randrange(CUSTOMERS)) for _ in range(400)]
            )

    thread = threading.Thread(target=shop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def is_photogenic(page):
    """The newcomer has its replicas, and some copies are still on their way."""
    whole = page.locator("#rebalance progress")
    return (
        whole.count() and float(whole.get_attribute("value")) > 0.6 and page.locator("#trouble").is_hidden()
    )


def take(path, theme):
    with LocalGrid(1, coordinators=2, config=CONFIG) as local, chromium() as browser:
        for zone in "abcab":
            local.add_host(zone=f"eu-west-1{zone}")
        local.wait_balanced()
        local.hosts[0].stop()  # It has no zone.
        local.wait_balanced()
        with partita.connect(local.address) as grid:
            load(grid)
            grid.apply({"limits": CONFIG["limits"] | {"rebalance_rate": "150KiB", "moving_bytes": "5MiB"}})
            page = browser.new_page(viewport={"width": 1440, "height": 1000}, color_scheme=theme)
            page.goto(local.console_url)
            with shoppers(grid):
                local.add_host(zone="eu-west-1c")
                for label, text in {"Table": "orders", "Key": "o-1042", "Affinity": "42"}.items():
                    page.locator("#locate").get_by_label(label).fill(text)
                page.get_by_role("button", name="Locate").click()
                page.locator("#located code").wait_for()
                page.locator("#partitions").press("Escape")
                page.locator("#partitions").blur()
                wait_for(lambda: is_photogenic(page), 300)
                page.screenshot(path=path)
    subprocess.run(["pngquant", "--force", "--nofs", "--strip", "--output", path, path], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=PICTURE)
    parser.add_argument("--theme", choices=("light", "dark"), default="light")
    take(**vars(parser.parse_args()))
