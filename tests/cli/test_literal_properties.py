"""Every key and JSON value can be typed, and whatever is typed is one."""

import json
import shlex

from hypothesis import example, given
from hypothesis import strategies as st

from partita import Key
from partita.keys import encode_key
from partita.values import decode_value, encode_value
from partita_server.cli import literals
from partita_server.cli.failures import WrongUseError
from partita_server.key_text import parse_atom
from tests.files.strategies import atoms, is_one_line, json_values, jumbles, seeded

typed = jumbles(*'"\\-+019.e[]{}:, \né', "\\u", "d800", "null", "9" * 19, most=6)


@seeded
@given(atoms | typed, st.none() | atoms | typed)
@example("\0", None)
def test_the_words_that_are_suggested_for_a_key_name_that_key(identity, affinity):
    key = Key(identity, affinity)
    suggestion = literals.shell_words(key)
    assert "\0" not in suggestion, "no argument can hold one"
    words = shlex.split(suggestion)

    def atom(word, bytes_flag):
        return literals.parse_base64(word, "it") if bytes_flag in words else parse_atom(word)

    word = words[words.index("--affinity") + 1] if "--affinity" in words else None
    parsed = Key(atom(words[0], "--key-base64"), None if word is None else atom(word, "--affinity-base64"))
    assert encode_key(parsed) == encode_key(key)


@seeded
@given(typed | st.text(max_size=8))
def test_any_text_is_a_key_that_is_spelt_so(text):
    atom = parse_atom(text)
    encode_key(atom)
    assert str(atom) == text or (isinstance(atom, str) and json.loads(text) == atom)


@seeded
@given(json_values, st.booleans())
def test_a_json_value_is_parsed_as_itself(value, escaped):
    assert repr(literals.parse_value(json.dumps(value, ensure_ascii=escaped))) == repr(value)


@seeded
@given(typed)
@example("1e999")
@example("9" * 5000)
@example("[" * 100_000)
def test_any_text_is_json_or_a_string_or_wrong_use(text):
    try:
        value = literals.parse_value(text)
    except WrongUseError as error:
        assert is_one_line(error)
    else:
        assert value == text or value == json.loads(text)
        assert decode_value(encode_value(value)) == value
