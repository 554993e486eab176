"""The examples run, and what one language writes, each other reads equal."""

import random
import re
import subprocess
from contextlib import ExitStack, closing
from functools import cache

import grpc
import pytest

from partita import Key
from partita.limits import MAX_INT64, MAX_KEY_BYTES, MAX_VALUE_BYTES, MIN_INT64
from partita.v1.types_pb2 import Reason
from tests.clients.programs import LANGUAGES, ROOT, command_for
from tests.clients.speakers import CallFailedError, PythonSpeaker, StubSpeaker

EVERYBODY = ["python", *LANGUAGES]
PRINTED = re.search(r"```text\n(.*?)```", (ROOT / "docs/stubs.md").read_text(), re.DOTALL)[1]
NO_DOUBLE = 2**53 + 1
ENTRIES = {
    0: 0,
    -1: -1,
    1: "an integer key",
    "1": "a text key",
    b"1": "a bytes key",
    MIN_INT64: MIN_INT64,
    MAX_INT64: MAX_INT64,
    NO_DOUBLE: {"n": NO_DOUBLE, "list": [-NO_DOUBLE, 0.1, 1.0, True, None]},
    NO_DOUBLE - 1: "what a double would round that key to",
    "": "",
    b"": b"",
    "null": None,
    "empty": [{}, []],
    "👩‍👩‍👧 🦀": {"🔑": "𝄞 é 中"},
    "\u00e9": "composed",
    "e\u0301": "decomposed",
    "\ufeffmark": "\ufeff",
    "a\0b": "a\0b",
    b"\xff\xfe\0\xc3\x28": bytes(range(256)),
    "json as bytes": b'{"a":1}',
    "k" * MAX_KEY_BYTES: "the longest key",
    Key(1, affinity=MIN_INT64): "an integer affinity",
    Key(1, affinity=0): "a zero affinity",
    Key(1, affinity=""): "an empty affinity",
    Key(1, affinity=b""): "an empty bytes affinity",
    Key(b"\x80", affinity="🦀"): b"\x80",
}


@pytest.fixture(scope="module")
def speaker(secure):
    """Gives a language's speaker, which is started when it is first needed."""
    with ExitStack() as cleanup:

        @cache
        def start(language):
            if language == "python":
                return PythonSpeaker(secure.grid)
            command = command_for("speaker", language)
            return cleanup.enter_context(closing(StubSpeaker(command, secure.environment)))

        yield start


@pytest.fixture(scope="module")
def written(speaker):
    """Gives the versions that a language got when it wrote the entries, to a table of its name."""
    return cache(lambda by: {key: speaker(by).put(by, key, value) for key, value in ENTRIES.items()})


def run_example(language, environment):
    command = command_for("example", language)
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=90)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_example_works_with_a_token_and_tls(secure, language):
    stock, sales = secure.grid.table("stock"), secure.grid.table("sales")
    stock.clear()
    sales.clear()
    run = run_example(language, secure.environment)
    assert (run.returncode, run.stdout) == (0, PRINTED), run.stderr
    assert {entry.key: entry.value["units"] for entry in stock.scan()} == {"apple": 2, "pear": 5, "plum": 8}
    assert sales["apple"] == 1


@pytest.mark.long
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_example_works_without_them_where_the_grid_has_none(unsecured, language):
    run = run_example(language, unsecured)
    assert (run.returncode, run.stdout) == (0, PRINTED), run.stderr


@pytest.mark.parametrize("reader", EVERYBODY)
@pytest.mark.parametrize("writer", EVERYBODY)
def test_what_one_writes_another_reads_equal(speaker, written, writer, reader):
    versions = written(writer)
    for key, value in ENTRIES.items():
        entry = speaker(reader).entry(writer, key)
        # As text, since 1, 1.0 and True are equal.
        assert repr(tuple(entry)) == repr((key, value, versions[key], None))
    assert speaker(reader).entry(writer, "absent") is None
    assert speaker(reader).cells(f'SELECT count(*) FROM "{writer}"') == [len(ENTRIES)]


@pytest.mark.parametrize("reader", EVERYBODY)
@pytest.mark.parametrize("writer", EVERYBODY)
def test_a_ttl_beyond_32_bits_of_milliseconds_is_kept(speaker, writer, reader):
    ttl = 100 * 86_400
    speaker(writer).put("expiring", f"{writer} to {reader}", b"", ttl)
    assert ttl - 180 < speaker(reader).entry("expiring", f"{writer} to {reader}").ttl <= ttl


@pytest.mark.parametrize("language", EVERYBODY)
def test_sums_and_cells_are_exact(speaker, language):
    sums = [speaker(language).increment("sums", language, by) for by in (MIN_INT64, MAX_INT64, NO_DOUBLE + 1)]
    assert sums == [MIN_INT64, -1, NO_DOUBLE]
    speaker("python").put("cells", b"\xff", {"low": MIN_INT64, "odd": NO_DOUBLE, "text": "🦀", "empty": ""})
    cells = speaker(language).cells("SELECT _key, low, odd, text, empty, absent FROM cells")
    assert cells == [b"\xff", MIN_INT64, NO_DOUBLE, "🦀", "", None]


@pytest.mark.long
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_largest_value_goes_both_ways(speaker, language):
    value = random.Random(language).randbytes(MAX_VALUE_BYTES)
    speaker(language).put("large", 1, value)
    assert [speaker(reader).entry("large", 1).value == value for reader in ("python", language)] == [True] * 2


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_stub_sees_the_status_the_reason_and_the_message(secure, speaker, language):
    put, too_long = ["put", "refused"], "text:" + "k" * (MAX_KEY_BYTES + 1)
    good, reader = [*put, "integer:1", "unset", "json:1", 0], secure.secrets["reader"]
    for fields, token, status, reason, cause in (
        (good, "not-a-token-of-this-grid", "UNAUTHENTICATED", "UNAUTHENTICATED", "token"),
        (good, reader, "PERMISSION_DENIED", "ACCESS_DENIED", "lacks the write right"),
        ([*put, "unset", "unset", "json:1", 0], None, "INVALID_ARGUMENT", "INVALID_REQUEST", "id needs"),
        ([*put, "text:a", "unset", "unset", 0], None, "INVALID_ARGUMENT", "INVALID_REQUEST", "value needs"),
        ([*put, "text:a", "unset", "json:", 0], None, "INVALID_ARGUMENT", "INVALID_REQUEST", "valid JSON"),
        ([*put, too_long, "unset", "json:1", 0], None, "OUT_OF_RANGE", "LIMIT_EXCEEDED", "4,096 bytes"),
        (["sql", 'SELECT "🦀"(1) FROM refused'], None, "INVALID_ARGUMENT", "INVALID_REQUEST", "🦀"),
        (["sql", "SELECT 1"], "not-a-token-of-this-grid", "UNAUTHENTICATED", "UNAUTHENTICATED", "token"),
    ):
        with pytest.raises(CallFailedError) as failure:
            speaker(language).ask(*fields, token=token)
        code, number, message = failure.value.args
        assert (code, Reason.Name(number)) == (grpc.StatusCode[status].value[0], f"REASON_{reason}"), message
        assert cause in message
    assert secure.grid.table("refused").count() == 0
