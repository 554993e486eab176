from pathlib import Path

import pytest

from partita import Key
from partita.keys import encode_key
from partita.values import encode_value
from partita_server.files import dump_line

# Never edit this file: it stands for the dumps that users have kept.
VERSION_1 = (Path(__file__).parent / "fixtures" / "dump-v1.jsonl").read_bytes()
ENTRIES = [
    (Key("o-1", 42), {"total": 9, "note": "Zürich"}, 59.5),
    (1, None, None),
    ("1", [1.0, 2**63 - 1, True], None),
    (b"1", b"\x00\xff", None),
    (Key(-(2**63), b"\xff"), {"value_base64": "AP8="}, None),
    ("", "", None),
]


def exactly(entries):
    return [(encode_key(key), encode_value(value), ttl) for key, value, ttl in entries]


def loaded(file):
    return exactly(record[1:] for record in file.all)


def test_a_dump_from_the_first_release_still_loads(load):
    assert loaded(load(VERSION_1, key=None)) == exactly(ENTRIES)


def test_what_is_dumped_loads_back_exactly(load):
    awkward = [
        (Key("a\nb", 0), "\r\n\u2028\ufeff\0😀", 0.25),
        (Key(b"", ""), b"", None),
        (2, [-0.0, 5e-324, 1e308, 2**70], None),
        (3, {"partita_dump": 9}, None),
    ]
    dump = b"".join(dump_line(*entry) for entry in ENTRIES + awkward)
    assert dump.count(b"\n") == len(ENTRIES + awkward)
    assert loaded(load(dump, key=None)) == exactly(ENTRIES + awkward)


def test_lines_are_written_as_documented():
    assert dump_line(*ENTRIES[0]) == VERSION_1.splitlines(keepends=True)[0]


def test_any_selection_of_lines_is_a_dump(load):
    lines = VERSION_1.splitlines(keepends=True)
    assert load(lines[3] + lines[1], key=None).keys == [b"1", 1]
    assert load(b"", key=None).keys == []


def test_an_entry_dumped_as_it_expires_does_not_live_for_ever(load):
    assert load(dump_line("a", 1, 0.0), key=None).all[0].ttl == 0.001


def test_a_dump_with_a_key_flag_says_what_to_do(refusal):
    assert "leave out --key" in refusal(VERSION_1, key="total")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ('2,"other":1', "this dump has version 2, and this release reads up to 1"),
        ('true,"key":1,"value":1', "True is not a dump version"),
        ('1,"key":1', "a line of a dump needs exactly one of 'value' and 'value_base64'"),
        ('1,"key":1.5,"value":1', "'key' must be a string or an integer"),
        ('1,"key":1,"value_base64":"!"', "'value_base64' is not base64"),
        ('1,"key":1,"value":1,"ttl":0', "'ttl' must be a number of seconds"),
        ('1,"key":1,"value":1,"tll":5', "a dump has no field 'tll'"),
    ],
)
def test_a_line_that_is_newer_or_damaged_is_refused(refusal, fields, message):
    assert refusal('{"partita_dump":' + fields + "}", key=None).startswith("line 1: " + message)
