import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from partita import Key
from partita_server.files import json_stream

ROWS = [{"id": 1, "shop": "a", "tags": [None, 1.5]}, {"id": "1", "shop": 2}]
FORMS = {
    "array": json.dumps(ROWS),
    "indented array": json.dumps(ROWS, indent=2),
    "lines": "".join(json.dumps(row) + "\r\n\r\n" for row in ROWS),
    "indented objects": "\n".join(json.dumps(row, indent=2) for row in ROWS),
    "utf-16": json.dumps(ROWS).encode("utf-16"),
}
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=6,
)


@pytest.mark.parametrize("form", FORMS)
def test_json_is_recognised_and_read_in_every_layout(load, form):
    file = load(FORMS[form], name="export", key="ID", affinity="shop")
    assert file.values == ROWS
    assert file.keys == [Key(1, "a"), Key("1", 2)]


def test_a_row_is_numbered_by_the_line_that_it_starts_on(load):
    assert [record.line for record in load(FORMS["indented array"]).all] == [2, 10]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(JSON_VALUES, max_size=4), st.integers(1, 9), st.booleans())
def test_rows_are_the_same_wherever_a_read_ends(values, step, escaped):
    class Trickle(io.StringIO):
        def read(self, size):
            return super().read(step)

    rows = [{"value": value} for value in values]
    text = Trickle(json.dumps(rows, indent=1, ensure_ascii=escaped))
    assert [row for _, row in json_stream.read_json_rows(text)] == rows


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('{"x": 1}', "no field 'id' for --key; there are 'x'"),
        ('{"id": null}', "the key field 'id' is null"),
        ('{"id": ""}', "the key field 'id' is empty"),
        ('{"id": true}', "the key field 'id' is a boolean"),
        ('{"id": 1.0}', "the key field 'id' is the float 1.0"),
        ('{"id": 12345678901234567890}', "64"),
        ('{"id": 2, "id": 3}', "the field 'id' is given twice"),
        ('{"id": 2, "x": NaN}', "JSON can't hold nan"),
        ('{"id": 2, "x": "\\ud800"}', "JSON can't hold"),
        ("{'id': 2}", "not valid JSON"),
        ('{"id": 2', "the file ends inside this row"),
        ('[{"id": 2}', "the file ends inside an array"),
        ('[{"id": 2} {"id": 3}]', "expected ',' or ']'"),
        ("7", "a row must be a JSON object"),
        ('{"data": [{"id": 2}]}', "jq .data FILE"),
        pytest.param('{"id": 2, "x": ' + "[" * 200 + "]" * 200 + "}", "nested", id="deep"),
        pytest.param('{"id": 2, "x": ' + "[" * 100_000, "nested", id="very deep"),
        pytest.param('{"id": 2, "x": ' + "1" * 5000 + "}", "too many digits", id="long number"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(refusal, row, message):
    refused = refusal('{"id": 1}\n' + row)
    assert refused.startswith("line 2: ")
    assert message in refused


def test_a_key_that_is_too_wide_is_a_bad_row_with_an_affinity_too(refusal):
    assert refusal('{"id": 12345678901234567890, "a": 1}', affinity="a").startswith("line 1: an integer key")


def test_a_bad_row_in_a_one_line_array_is_named_by_its_place(refusal):
    assert refusal('[{"id": 1}, {"id": 2}, {"id": null}]').startswith("line 1: row 3: ")


def test_a_flag_for_tables_is_not_silently_ignored(refusal):
    assert refusal('{"id": 1}', text=("id",)).startswith("is JSON, and --text is only for CSV and TSV")
