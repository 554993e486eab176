import io
import json
import os
import threading
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from partita_server.files import LoadError, LoadOptions, Repeat, check_file, csv_layout, json_stream

BY_ID = LoadOptions(key="id")


def test_the_last_row_with_a_key_wins_and_repeats_are_reported(load):
    file = load("id,x\n1,a\n2,b\n1,c\n1,d\n")
    assert file.values == [{"id": 2, "x": "b"}, {"id": 1, "x": "d"}]
    assert (file.rows, file.repeated, file.entries) == (4, 2, 2)
    assert file.repeats == [Repeat(1, 2, 4), Repeat(1, 4, 5)]
    assert file.notes == [
        "2 rows repeat a key, and the last one wins: 1 on lines 2 and 4; 1 on lines 4 and 5"
    ]


def test_only_the_first_few_repeats_are_kept(load):
    file = load("id\n" + "a\n" * 100)
    assert (file.repeated, len(file.repeats), file.keys) == (99, 5, ["a"])


def test_one_id_under_two_affinities_is_no_repeat(load):
    assert load("id,x\n1,a\n1,b\n", affinity="x").repeated == 0


@pytest.mark.parametrize("content", ["", "\n\n", "id,x\n", "[]"])
def test_a_file_without_rows_says_so(load, content):
    file = load(content)
    assert (file.rows, file.all, file.notes) == (0, [], ["there are no rows"])


def test_the_grids_limits_are_checked_before_anything_is_written(load, refusal):
    assert refusal(f"id\na\n{'k' * 5000}\n").startswith("line 3: a key may take")
    assert refusal(f"id,x\na,{'v' * 2**23}\n").startswith("line 2: a value may take")
    assert len(load(f"id,x\na,{'v' * 2**20}\n").values[0]["x"]) == 2**20


def test_an_endless_row_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(csv_layout, "MAX_ROW_CHARACTERS", 100_000)
    monkeypatch.setattr(json_stream, "MAX_ROW_CHARACTERS", 100_000)
    assert refusal('id,x\n1,"' + "abcd\n" * 50_000).startswith("line 2: the row is longer")
    assert refusal('{"id": "' + "abcd" * 100_000).startswith("line 1: the row is longer")


def test_standard_input_can_be_read_more_than_once(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"id\n1\n2\n")))
    with check_file("-", BY_ID) as file:
        assert [(a.key, b.key) for a, b in zip(file.records(), file.records())] == [(1, 1), (2, 2)]


def test_a_named_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("id\n1\n",), daemon=True).start()
    with check_file(pipe, BY_ID) as file:
        assert [record.key for record in file.records()] == [1]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(LoadError, match=r"absent\.csv: No such file"):
        check_file(tmp_path / "absent.csv", BY_ID)


def test_a_file_that_changes_after_its_check_is_refused(tmp_path):
    (path := tmp_path / "rows.csv").write_text("id\n1\n")
    with check_file(path, BY_ID) as file:
        path.write_text("id\nabc\n")
        with pytest.raises(LoadError, match="changed while it was being read"):
            next(file.records())


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
def test_a_large_file_streams_in_little_memory_and_reports_progress(tmp_path, name):
    rows = [{"id": number, "x": "v" * 8000} for number in range(2000)]
    table = "id,x\n" + "".join(f"{row['id']},{row['x']}\n" for row in rows)
    (path := tmp_path / name).write_text(table if name.endswith("csv") else json.dumps(rows))
    checking, reading = [], []
    tracemalloc.start()
    try:
        with check_file(path, BY_ID, lambda done, total: checking.append(done / total)) as file:
            count = sum(1 for _ in file.records(lambda done, total: reading.append(done / total)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 2000
    assert peak < file.size / 3
    for fractions in (checking, reading):
        assert fractions == sorted(fractions)
        assert fractions[0] < 0.1
        assert fractions[-1] == 1


PIECES = [*'\n\r,;\t"{}[]:. -e01', "id", "id,x\n", "1,234", "1.5", "true", '"id":', "\ufeff", "é", "sep=;\n"]


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from(["", "id,x\n", "id;x\n1;", '{"id":']),
    st.lists(st.sampled_from(PIECES), max_size=20),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from([{}, {"number": ("x",)}, {"affinity": "x"}, {"header_line": 2}]),
)
def test_any_text_is_either_loaded_or_refused_in_one_line(load, start, pieces, encoding, options):
    try:
        file = load((start + "".join(pieces)).encode(encoding, errors="ignore"), **options)
    except LoadError as error:
        assert "\n" not in str(error)
    else:
        assert len(set(file.keys)) == len(file.keys) == file.entries
