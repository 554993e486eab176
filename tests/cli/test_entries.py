import shlex

import pytest

from partita import Key


def stored(grid, name):
    return [(entry.key, entry.value) for entry in grid.table(name).scan()]


def test_a_key_is_an_integer_only_if_it_is_written_as_one(cli, grid, name):
    keys = {
        "42": 42,
        "-5": -5,
        "0": 0,
        "9223372036854775807": 2**63 - 1,
        "9223372036854775808": "9223372036854775808",
        '"42"': "42",
        '"open': '"open',
        **{text: text for text in ("007", "+5", "-0", "1.5", "1_000", "true", "٤٢", " 7", "", "-")},
    }
    for text in keys:
        assert cli("put", name, text, "1").code == 0
    assert set(grid.table(name)) == set(keys.values())


def test_a_value_is_json_if_it_parses_and_else_a_string(cli, grid, name):
    values = {'{"a": [1]}': {"a": [1]}, "-1.5": -1.5, "null": None, '"7"': "7", "007": "007", "NaN": "NaN"}
    for text, value in values.items():
        assert cli("put", name, "k", text).err == ""
        assert stored(grid, name) == [("k", value)]
        assert cli("get", name, "k").json == value


def test_a_value_that_only_looks_like_json_is_stored_with_a_note(cli, grid, name):
    assert "taken as a string" in cli("put", name, "k", "{a:1}").err
    assert stored(grid, name) == [("k", "{a:1}")]


def test_flags_take_negative_numbers_and_dashes_end_the_flags(cli, grid, name):
    assert cli("put", "--affinity", "-7", name, "--ttl", "5m", "--", "-k", "--ttl").code == 0
    entry = grid.table(name).entry(Key("-k", affinity=-7))
    assert entry.value == "--ttl"
    assert 240 < entry.ttl <= 300


def test_bytes_go_in_and_come_out_unchanged(cli, grid, name, tmp_path):
    content = bytes(range(256))
    (tmp_path / "blob").write_bytes(content)
    cli("put", name, "file", "--file", tmp_path / "blob")
    cli("put", name, "pipe", "--file", "-", stdin=content)
    flags = "--key-base64", "--affinity", "Ag==", "--affinity-base64"
    cli("put", name, "AQ==", "AP8=", "--base64", *flags)
    assert dict(stored(grid, name)) == {"file": content, "pipe": content, Key(b"\1", b"\2"): b"\0\xff"}
    assert cli("get", name, "file").stdout == content
    assert cli("get", name, "AQ==", *flags, terminal=True).out == "AP8=\n"
    assert cli("get", name, "AQ==", *flags, "--json").json == {
        "key_base64": "AQ==",
        "affinity_base64": "Ag==",
        "value_base64": "AP8=",
        "version": grid.table(name).entry(Key(b"\1", b"\2")).version,
        "ttl": None,
    }


@pytest.mark.parametrize(
    ("key", "typed", "hint"),
    [
        ("42", ["42"], """has no key 42, but it has "42"; write '"42"'"""),
        (42, ['"42"'], 'has no key "42", but it has 42; write 42'),
        (Key("o", "7"), ["o", "--affinity", "7"], """write o --affinity '"7"'"""),
    ],
)
def test_a_miss_names_the_key_of_the_other_type(cli, grid, name, key, typed, hint):
    grid.table(name).put(key, "found")
    assert cli("delete", name, *typed).error().endswith(hint)
    message = cli("get", name, *typed).error()
    assert message.endswith(hint)
    assert cli("get", name, *shlex.split(message.partition("; write ")[2])).json == "found"


def test_delete_removes_the_entry_and_then_misses(cli, grid, name):
    grid.table(name).put("k", 1)
    assert cli("delete", name, "k").out == 'Deleted "k".\n'
    assert cli("delete", name, "k").error().endswith("it is empty or does not exist")


def test_locate_follows_the_affinity(cli, grid, name):
    place = grid.locate(name, 42)
    assert cli("locate", name, "o-1", "--affinity", "42", "--json").json == place._asdict()
    assert cli("locate", name, "42").rows[1] == [str(place.partition), place.primary, *place.backups]


def test_stored_text_does_not_act_on_the_terminal(cli, grid, name):
    text = "[red]\x1b[2J\x9b\u202e\r:smile:"
    put = cli("put", name, text, text, terminal=True)
    assert "[red]" in put.out
    for outcome in (
        put,
        cli("get", name, text, terminal=True),
        cli("get", name, text, "--raw", terminal=True),
        cli("get", name, text + "?", terminal=True),
        cli("dump", name, terminal=True),
    ):
        assert (outcome.out + outcome.err).replace("\n", "").isprintable()
    assert cli("get", name, text).json == cli("dump", name, terminal=True).json["value"] == text
    assert cli("get", name, text, "--raw").out == text + "\n"
