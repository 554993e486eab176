"""What a program writes loads as it was, however it is saved; anything else loads or is refused in a line."""

import csv
import io
import json

from hypothesis import example, given
from hypothesis import strategies as st

from partita.keys import encode_key
from partita.values import encode_value
from partita_server.files import LoadError, dump_line
from tests.files.strategies import damaged, floats, int64s, is_one_line, json_values, jumbles, keys, seeded

CSV = b'id;name;price\r\n1;"a;""b""";2,5\r\n2;M\xc3\xbcller;1.234,50\r\n'
JSON = b'[{"id": 1, "x": [1.5, "\\u00e9", null]},\n {"id": "b", "x": {"y": true}}]\n'
DUMP = dump_line(b"k", b"v", 1.5) + dump_line(7, {"a": 1})
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"\\{}[]:.-e01\0\x1a\xff'),
    *(b"id", b"sep=", b"\xef\xbb\xbf", b"\xff\xfe", b"1e999", b"9" * 30, b"\\ud800", b"null", b"NaN"),
]
FLAGS = [
    *({}, {}, {"key": None}, {"affinity": "name"}, {"header_line": 2}, {"no_quotes": True}),
    *({"delimiter": name} for name in ("space", "\\", "1")),
    *({"number": (column,)} for column in ("id", "price")),
    *({"format": name} for name in ("tsv", "json")),
    *({"encoding": name} for name in ("utf-16", "utf-7", "cp932", "unicode_escape", "idna", "punycode")),
]

encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
line_ends = st.sampled_from(["\n", "\r\n", "\r"])
# The letter keeps the column text.
words = jumbles(*',;\t|"\n #é東1', "id", most=5).map("w{}".format)


def exactly(entries):
    return [(encode_key(key), encode_value(value), ttl) for key, value, ttl in entries]


@seeded
@given(
    st.dictionaries(
        int64s, st.tuples(words, st.integers(-9999, 9999), st.booleans()), min_size=1, max_size=4
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "\n\n", "Stock, by id\n\n"]),
    st.sampled_from(["id", "ID", "Id"]),
    st.booleans(),
    encodings,
    line_ends,
)
def test_a_table_loads_the_same_in_any_mix_of_saved_forms(
    load, rows, delimiter, quoting, title, key_name, commas, encoding, line_end
):
    mark, text = "," if commas and delimiter != "," else ".", io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerow([key_name, "word", "price", "sold"])
    for key, (word, cents, sold) in rows.items():
        writer.writerows([[key, word, f"{cents / 100:.2f}".replace(".", mark), sold], []])
    file = load((title + text.getvalue()).replace("\n", line_end).encode(encoding))
    assert file.keys == list(rows)
    assert file.values == [
        {key_name: key, "word": word, "price": cents / 100, "sold": sold}
        for key, (word, cents, sold) in rows.items()
    ]


@seeded
@given(st.lists(floats, min_size=1, max_size=4))
def test_floats_as_programs_print_them_load_exactly(load, numbers):
    file = load("id,x\n" + "".join(f"{key},{number!r}\n" for key, number in enumerate(numbers)))
    assert repr([value["x"] for value in file.values]) == repr(numbers)


@seeded
@given(st.lists(json_values, max_size=3), st.booleans(), st.booleans(), encodings, line_ends)
def test_json_loads_as_it_was_written(load, values, as_array, escaped, encoding, line_end):
    rows = [{"id": key, "x": value} for key, value in enumerate(values)]
    text = "\n".join(
        json.dumps(part, indent=1, ensure_ascii=escaped) for part in ([rows] if as_array else rows)
    )
    assert repr(load(text.replace("\n", line_end).encode(encoding), name="export").values) == repr(rows)


@seeded
@given(
    st.lists(
        st.tuples(keys, json_values | st.binary(max_size=8), st.none() | st.floats(0.001, 1e9)),
        max_size=3,
        unique_by=lambda entry: encode_key(entry[0]),
    )
)
def test_any_entries_load_back_from_their_dump(load, entries):
    file = load(b"".join(dump_line(*entry) for entry in entries), key=None)
    assert exactly(record[1:] for record in file.all) == exactly(entries)


def check_loads_or_is_refused(load, content, **flags):
    try:
        file = load(content, **flags)
    except LoadError as error:
        assert is_one_line(error)
    else:
        assert len({key for key, _, _ in exactly(record[1:] for record in file.all)}) == file.entries
        assert all(map(is_one_line, file.notes))


@seeded
@given(damaged(CSV, PIECES) | jumbles(*PIECES), st.sampled_from(FLAGS))
@example(b"id\n1\n", {"encoding": "idna"})
@example(b"id\n\xff\n", {"encoding": "idna"})
@example(b"id\n1\n", {"encoding": "punycode"})
def test_a_damaged_table_loads_or_is_refused_in_one_line(load, content, flags):
    check_loads_or_is_refused(load, content, **flags)


@seeded
@given(damaged(JSON, PIECES))
@example(b'{"' + b"w" * 5000 + b'": [{"id": 1}]}')
def test_damaged_json_loads_or_is_refused_in_one_line(load, content):
    check_loads_or_is_refused(load, content, name="rows.json")


@seeded
@given(
    damaged(DUMP, PIECES)
    | st.dictionaries(
        st.sampled_from(["partita_dump", "key", "affinity", "affinity_base64", "value", "ttl"]), json_values
    ).map(lambda fields: json.dumps({"partita_dump": 1, "key": 1, "value": 1} | fields))
)
def test_a_damaged_dump_loads_or_is_refused_in_one_line(load, content):
    check_loads_or_is_refused(load, content, name="dump.jsonl", key=None)
