"""The examples in the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from partita_server import LocalGrid
from partita_server.config import Limits, Timing
from partita_server.coordinator.core import first_record
from partita_server.files import read_config
from partita_server.rights import Level
from partita_server.security.tokens import digest, parse_folder

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def without_blocks(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """Those that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", without_blocks(page), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{n}" if n else name for name, count in counts.items() for n in range(count)}


def broken_links(page):
    def leads_somewhere(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    return [link for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose) if not leads_somewhere(link)]


def test_every_python_example_runs():
    examples = [example for page in PAGES for example in blocks(page, "python")]
    assert len(examples) >= 5
    with LocalGrid(config={"spaces": {"default": {"initial_hosts": 3}}}) as local:
        for example in examples:
            command = [sys.executable, "-c", example.replace("127.0.0.1:7400", local.hosts[0].address)]
            run = subprocess.run(
                command,
                env={**os.environ, "PARTITA_ADDRESS": local.address},
                capture_output=True,
                text=True,
                timeout=60,
            )
            assert (run.returncode, run.stderr) == (0, ""), example
            assert run.stdout.splitlines() == re.findall(r"print\(.*# (.*)", example)


def test_the_example_configuration_makes_a_grid_and_every_setting_is_described(tmp_path):
    page = ROOT / "docs/configuration.md"
    (tmp_path / "grid.yaml").write_text(blocks(page, "yaml")[0])
    assert (
        first_record("grid", read_config(tmp_path / "grid.yaml")).map.tables["sessions"].ttl_ms == 1_800_000
    )
    assert [
        name
        for name in (*Limits.__struct_fields__, *Timing.__struct_fields__)
        if f"| `{name}` |" not in page.read_text()
    ] == []


def test_the_example_of_tokens_gives_the_rights_that_it_says():
    access = blocks(ROOT / "docs/security.md", "sh")[0].split("<<'END'")[1].split("END")[0]
    files = {name: name.encode() * 4 for name in ("grid", "admin", "shop")}
    shop = parse_folder({"access.yaml": access.encode(), **files}).by_digest[digest("shop" * 4)]
    assert [shop.allows(Level.WRITE, table) for table in ("orders", "cart-1", "prices")] == [
        True,
        True,
        False,
    ]
    assert shop.allows(Level.READ, "prices")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert broken_links(page) == []


def test_the_check_of_links_knows_headings_and_ignores_code(tmp_path):
    (tmp_path / "other.md").write_text("# Go, and `grid.yaml`\n## Twice\n## Twice\n```sh\n# comment\n```\n")
    (tmp_path / "page.md").write_text(
        "# Top\n`TableOf[Order](client)`\n```go\nTableOf[Order](client)\n```\n"
        "[a](#top) [`b`](other.md#go-and-gridyaml) [c](other.md#twice-1) [d](https://example.com/#x)\n"
        "[e](#bottom) [`f`](gone.md) [g](other.md#comment)\n"
    )
    assert broken_links(tmp_path / "page.md") == ["#bottom", "gone.md", "other.md#comment"]


def test_every_test_that_the_guarantees_name_exists():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/guarantees.md").read_text()))
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named and named <= set(re.findall(r"def (test_\w+)", sources))
