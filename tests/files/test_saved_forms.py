"""One small table, as people and their programs save it."""

import gzip

import pytest

PLAIN = "id,name,price\n1,Müller,2.5\n2,Café,0.25\n"
ROWS = [{"id": 1, "name": "Müller", "price": 2.5}, {"id": 2, "name": "Café", "price": 0.25}]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
FORMS = {
    **{encoding: PLAIN.encode(encoding) for encoding in ENCODINGS},
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "ctrl-z": PLAIN + "\x1a",
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", "|"),
    "semicolons and decimal commas": EUROPEAN,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "spaces after commas": PLAIN.replace(",", ", "),
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": PLAIN.replace("\n", ",,\n"),
    "title": "Prices, 2024\n\n" + PLAIN,
    "title that names the key": "Sorted by;id;\n" + EUROPEAN,
    "title with an open quote": '"Prices\n' + PLAIN,
    "comment": "# a, b, c, d\n" + PLAIN,
    "joined files": PLAIN.replace("2,Café", "\ufeffid,name,price\n2,Café"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_rows(load, form):
    assert load(FORMS[form]).values == ROWS


def test_the_key_column_is_found_in_any_letter_case(load):
    assert load(" ID ,x\n7,a\n").values == [{"ID": 7, "x": "a"}]


def test_a_quoted_cell_keeps_its_delimiters_and_lines(load):
    file = load('id,x\r\n1,"a,""b""\r\n\r\nc"\r\n2, d \r\n')
    assert [(record.line, record.value["x"]) for record in file.all] == [(2, 'a,"b"\n\nc'), (5, " d ")]


def test_a_column_with_values_but_no_name_is_named_for_its_place(load):
    assert load(",id\n0,a\n").values == [{"column_1": 0, "id": "a"}]


def test_a_guessed_code_page_is_shown_with_an_example(load):
    assert "Windows-1252: line 2 has 'Müller'" in load(PLAIN.encode("cp1252")).notes[0]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
        ("東京都", "cp932"),
        ("Müller", "cp850"),
        ("Zürich", "mac-roman"),
    ],
)
def test_other_code_pages_need_the_encoding_flag(load, refusal, word, encoding):
    content = f"id\n{word}\n".encode(encoding)
    assert refusal(content).startswith("line 2: is not UTF-8")
    assert load(content, encoding=encoding).keys == [word]


def test_a_stray_byte_in_utf8_is_named_by_its_line(refusal):
    assert refusal(PLAIN.encode() + b"3,\xe9,1\n").startswith("line 4: is not UTF-8")


def test_a_title_as_wide_as_the_header_needs_the_header_flag(load, refusal):
    content = "Exported,today\nid,x\n1,a\n"
    assert refusal(content).endswith("give --header-line 2")
    assert load(content, header_line=2).values == [{"id": 1, "x": "a"}]


def test_quotes_can_be_plain_text(load, refusal):
    content = 'id\tx\n1\t"Weird Al" Yankovic\n'
    assert "--no-quotes" in refusal(content)
    assert load(content, no_quotes=True).values == [{"id": 1, "x": '"Weird Al" Yankovic'}]


def test_an_unusual_delimiter_can_be_given(load, refusal):
    assert "--delimiter" in refusal("id:name\n1:a\n")
    assert load("id:name\n1:a\n", delimiter=":").values == [{"id": 1, "name": "a"}]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,x\n1,a\n2\n", {}, "line 3: 1 cell in '2', but the header on line 1 has 2"),
        ("id,x\n1,a,b\n", {}, "line 2: 3 cells in '1,a,b'"),
        ('id,x\n1,"a\n2,b\n', {}, "line 2: a quote is never closed"),
        ("id,x\n1,a\n,b\n", {}, "line 3: the key column 'id' is empty"),
        ("id,x\n1, \n", {"affinity": "x"}, "line 2: the affinity column 'x' is empty"),
        ("id,x,x\n", {}, "line 1: two columns are named 'x'"),
        ("id,x;id\n", {}, "line 1: the delimiter could be ',' or ';'"),
        ("Id,ID\n", {}, "line 1: --key 'id' could be any of 'Id', 'ID'"),
        ("icao,x\n", {"key": "icoa"}, "line 1: no column 'icoa' for --key; did you mean 'icao'?"),
        ("a;b\n", {"key": None}, "line 1: say which column is the key with --key; the columns are 'a', 'b'"),
        ("id\n1\n", {"header_line": 9}, "line 9: there is no header here"),
        ("id\n1\n", {"encoding": "base64"}, "--encoding 'base64' is not known"),
        ("id\na\0\n", {}, "line 2: holds a zero byte"),
        pytest.param(gzip.compress(b"id\n"), {}, "is compressed", id="gzip"),
        (b"PK\x03\x04...", {}, "is a spreadsheet"),
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_cause(refusal, content, options, message):
    assert refusal(content, **options).startswith(message)
