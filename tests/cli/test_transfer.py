import dataclasses
import json

import pytest

from partita import Key
from partita_server.cli import loading
from partita_server.files import LoadOptions, check_file, dump_line


def contents(grid, name):
    return {entry.key: entry.value for entry in grid.table(name).scan()}


def test_load_keys_rows_and_notes_repeats(cli, grid, name):
    rows = b"id,city,zip\n1,Oslo,007\n2,Rome,008\n1,Oslo,009\n"
    outcome = cli("load", name, "-", "--key", "id", "--affinity", "city", stdin=rows)
    assert outcome.out.startswith(f"Loaded 2 entries into '{name}'")
    assert outcome.err.startswith("note: standard input: 1 row repeats a key")
    assert outcome.err.count("\n") == 1
    assert contents(grid, name) == {
        Key(1, "Oslo"): {"id": 1, "city": "Oslo", "zip": "009"},
        Key(2, "Rome"): {"id": 2, "city": "Rome", "zip": "008"},
    }


def test_the_flags_reach_the_reader(cli, grid, name):
    rows = 'a:b:c:d:e\nid:town:code:price:n\n1:"Łódź:007:1,234:5\n'.encode("cp1250")
    flags = (
        "--key id --format csv --encoding cp1250 --delimiter : --decimal comma --header-line 2 --no-quotes"
    )
    cli("load", name, "-", *flags.split(), "--text", "id", "--text", "n", "--number", "code", stdin=rows)
    cli("load", name, "-", "--key", "id", "--all-text", stdin=b"id,n\n2,3\n")
    assert contents(grid, name) == {
        "1": {"id": "1", "town": '"Łódź', "code": 7, "price": 1.234, "n": "5"},
        "2": {"id": "2", "n": "3"},
    }


@pytest.mark.parametrize("command", ["load", "demo"])
def test_every_load_option_is_a_flag(offline, command):
    words = offline(command, "--help").out.split()
    for field in dataclasses.fields(LoadOptions):
        assert "--" + field.name.replace("_", "-") in words


def test_a_bad_row_is_named_and_nothing_is_written(cli, grid, name):
    assert "line 3" in cli("load", name, "-", "--key", "id", stdin=b"id,n\n1,2\n2,3,4\n").error()
    assert grid.table(name).count() == 0


def test_a_dump_loads_back_with_each_entrys_ttl(cli, grid, name):
    table = grid.table(name)
    lasting = {1: None, "1": b"\0\xff", b"1": 1.0, Key("o", 7): {"é": [2**63 - 1]}}
    table.put_many(lasting | dict.fromkeys(range(10, 5000), "filler"))
    table.put("soon", 1, ttl=100)
    table.put("later", 2, ttl=1000)
    before, dump = contents(grid, name), cli("dump", name)
    assert dump.err == ""
    table.clear()
    assert cli("load", name, "-", stdin=dump.stdout).code == 0
    assert contents(grid, name) == before
    assert [table.entry(key).ttl for key in lasting] == [None] * 4
    assert 50 < table.entry("soon").ttl <= 100
    assert 950 < table.entry("later").ttl <= 1000


def test_dump_tells_an_empty_table_from_a_missing_one(cli, grid, name):
    assert cli("dump", name).error().startswith("there is no table")
    grid.create_table(name)
    assert cli("dump", name) == (0, b"", "")


def test_a_terminal_gets_a_progress_bar_on_stderr(cli, name):
    outcome = cli("load", name, "-", "--key", "id", stdin=b"id\n1\n", terminal=True)
    assert "Checking" in outcome.err
    assert "Writing" in outcome.err
    assert outcome.out.startswith("Loaded 1 entry")


def test_large_rows_make_small_batches(tmp_path):
    path = tmp_path / "large.jsonl"
    path.write_bytes(b"".join(dump_line(key, "x" * 2**20) for key in range(10)))
    with check_file(path, LoadOptions()) as file:
        sizes = [len(batch) for batch in loading.batches(file, lambda done, total: None)]
    assert sum(sizes) == 10
    assert max(sizes) <= 5


def test_ctrl_c_in_a_load_says_what_was_written(cli, grid, name, monkeypatch):
    def interrupted(file, progress):
        yield list(file.records())[:2]
        raise KeyboardInterrupt

    monkeypatch.setattr(loading, "batches", interrupted)
    message = cli("load", name, "-", "--key", "id", stdin=json.dumps([{"id": n} for n in range(5)]).encode())
    assert message.error(130) == "interrupted; 2 of 5 entries were written, 3 not sent"
    assert set(grid.table(name)) == {0, 1}
