from importlib.resources import files

import pytest

from partita import Key
from partita_server.files import LoadOptions, check_file


def table(cells, delimiter=","):
    return f"id{delimiter}x\n" + "".join(f'{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells))


def column(file):
    """As text, in which 1, 1.0 and True differ."""
    return repr([value["x"] for value in file.values])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-20", "", " 0 "], [1, -20, None, 0]),
        (["9223372036854775807"], [2**63 - 1]),
        (["1", "2.5", "2.0", "1e-05", "1.5E10"], [1.0, 2.5, 2.0, 1e-05, 1.5e10]),
        (["9.90", "12.00", "3"], [9.9, 12.0, 3.0]),
        (["0.10000000000000001", "0.30000000000000004"], [0.1, 0.1 + 0.2]),
        (["1,234.50", "7.25"], [1234.5, 7.25]),
        (["true", "FALSE", ""], [True, False, None]),
    ],
)
def test_a_column_is_typed_when_all_its_cells_agree(load, cells, expected):
    assert column(load(table(cells))) == repr(expected)


@pytest.mark.parametrize(
    "odd",
    [
        *("007", "+4912345", "1e5", "00E5", "12345678901234567890", "NaN", "inf", "NA", "-0", "1_000", "٣"),
        *("0x1F", "1.0e999", "0.12345678901234567890123", "true", "1,234", "1,5", "2024-01-02"),
    ],
)
def test_one_identifier_keeps_the_whole_column_as_written(load, odd):
    assert column(load(table(["1", odd, ""]))) == repr(["1", odd, ""])


@pytest.mark.parametrize("cells", [["1.9", "1.10"], ["0.5", "9007199254740993"], ["yes", "no"], ["", ""]])
def test_a_column_stays_text_when_a_type_would_lose_something(load, cells):
    assert column(load(table(cells))) == repr(cells)


def test_a_late_cell_decides_the_type_and_is_named(load):
    file = load(table([*range(12_000), "n/a"]))
    assert file.values[5]["x"] == "5"
    assert file.notes == ["column 'x' stays text: 'n/a' on line 12002 is not a plain number"]


def test_flags_force_a_column_either_way(load):
    assert column(load(table(["1", "2"]), text=("X",))) == "['1', '2']"
    assert column(load(table(["007", "+5", "1,200"]), number=("x",))) == "[7, 5, 1200]"
    assert column(load(table(["1.9", "1.10", ".5"]), number=("x",))) == "[1.9, 1.1, 0.5]"
    assert load(table(["1"]), all_text=True, number=("x",)).values == [{"id": "0", "x": 1}]


def test_a_word_in_a_column_forced_to_numbers_is_a_bad_row(refusal):
    assert refusal(table(["1", "n/a"]), number=("x",)).startswith(
        "line 3: 'n/a' in column 'x' is not a number"
    )


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_decimal_commas_are_read_where_the_file_proves_them(load, delimiter):
    assert column(load(table(["1,234", "-0,5", "1.000,25"], delimiter))) == "[1.234, -0.5, 1000.25]"


def test_grouped_amounts_prove_grouped_integers(load):
    assert load("id;a;b\n1;1.234,50;12.000\n").values == [{"id": 1, "a": 1234.5, "b": 12000}]


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_a_number_with_two_readings_needs_the_decimal_flag(load, refusal, cell, point, comma):
    content = table([cell], ";")
    assert refusal(content).startswith(f"line 2: '{cell}' could be a fraction or have a thousands separator")
    assert column(load(content, decimal="point")) == repr([point])
    assert column(load(content, decimal="comma")) == repr([comma])


def test_both_decimal_marks_in_one_file_need_the_decimal_flag(load, refusal):
    content = "id;price;version\n1;2,5;1.2\n"
    assert "give --decimal" in refusal(content)
    assert load(content, decimal=",").values == [{"id": 1, "price": 2.5, "version": "1.2"}]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [("1 2", [1, 2]), ("1 02", ["1", "02"]), ("1.5 2", ["1.5", "2"]), ("true false", ["true", "false"])],
)
def test_keys_are_integers_or_text(load, cells, keys):
    assert repr(load("id\n" + "\n".join(cells.split())).keys) == repr(keys)


def test_ids_written_as_floats_are_noted_and_can_be_forced(load):
    assert "'1.0' on line 2 is not written as an integer" in load("id\n1.0\n2.0\n").notes[0]
    assert repr(load("id\n1.0\n2.0\n", number=("id",)).keys) == "[1, 2]"


def test_the_airports_load_as_their_own_package_reads_them():
    airportsdata = pytest.importorskip("airportsdata")
    with check_file(
        files(airportsdata) / "airports.csv", LoadOptions(key="icao", affinity="country")
    ) as file:
        loaded = {record.key: record.value for record in file.records()}
    assert loaded == {Key(icao, row["country"]): row for icao, row in airportsdata.load().items()}
    assert file.notes == []
