"""Sizes, durations and `grid.yaml` come back as they were written, or are refused in one line."""

import json

import msgspec
import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from partita_server.config import (
    ConfigError,
    GridConfig,
    Limits,
    SpaceConfig,
    TableConfig,
    Timing,
    parse_config,
    parse_duration,
    parse_size,
)
from partita_server.files import read_config
from tests.files.strategies import damaged, is_one_line, json_values, jumbles, seeded

SIZES = {"": 1, "B": 1, "kB": 10**3, "Ki": 2**10, "MB": 10**6, "MiB": 2**20, "G": 10**9, "TiB": 2**40}
MILLISECONDS = {"ms": 1, "": 1000, "s": 1000, "m": 60_000, "min": 60_000, "h": 3_600_000, "d": 86_400_000}
SETTINGS = {
    "spaces": SpaceConfig.__struct_fields__,
    "tables": TableConfig.__struct_fields__,
    "limits": Limits.__struct_fields__,
    "timing": Timing.__struct_fields__,
}
VALID = b"""\
spaces:
  a: &a {partitions: 3}
  b: {<<: *a}
tables:
  t:
    ttl: 5m # A comment.
limits: {memory: 1Gi}
"""
YAML_PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t :-?[]{},&*!|>'\"%#\\\0\xff"),
    *(b"---\n", b"<<: ", b"*a", b"!!str ", b"!!null ", b"!!map ", b"!%ff ", b"%YAML 1.1\n", b"\xef\xbb\xbf"),
    *(b'"\\ud800"', b'"\\UFFFFFFFF"', b"\xe2\x80\xa8"),
]

names = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=6) | st.sampled_from(
    ["no", "null", "~", "<<", "007", "1e3", "a: b", "#", "=", "😀"]
)
configs = st.builds(
    GridConfig,
    spaces=st.dictionaries(
        names, st.builds(SpaceConfig, st.none() | st.integers(1, 8192), st.integers(0, 6)), max_size=2
    ),
    tables=st.dictionaries(
        names,
        st.builds(TableConfig, names, st.none() | st.floats(0.001, 1e9), st.sampled_from([None, "lru"])),
        max_size=2,
    ),
    limits=st.none() | st.builds(Limits, st.none() | st.integers(2**20, 2**63 - 1)),
    timing=st.none() | st.builds(Timing, lease=st.floats(1, 100)),
)
spellings = st.sampled_from([str, str.lower, str.upper])


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "grid.yaml").write_bytes(content)
        return read_config(tmp_path / "grid.yaml")

    return run


@seeded
@given(st.integers(0, 10**12), st.sampled_from(list(SIZES)), st.sampled_from(["", " "]), spellings)
def test_a_size_is_exact_in_every_unit(count, unit, gap, spell):
    assert parse_size(spell(f"{count}{gap}{unit}")) == count * SIZES[unit]
    assert parse_size(spell(f"{count}.5{gap}{unit}")) == (2 * count + 1) * SIZES[unit] // 2


@seeded
@given(st.integers(0, 10**9), st.sampled_from(list(MILLISECONDS)), st.sampled_from(["", " "]), spellings)
def test_a_duration_is_exact_in_every_unit(count, unit, gap, spell):
    assert parse_duration(spell(f"{count}{gap}{unit}")) == count * MILLISECONDS[unit] / 1000


@seeded
@given(jumbles(*"019.,+-e \n٤", "e99", "9" * 30, "nan", "inf", "ms", "h", "Ki", "B", most=5) | json_values)
def test_anything_is_a_quantity_or_is_refused(given_value):
    for parse in (parse_size, parse_duration):
        try:
            assert parse(given_value) >= 0
        except ConfigError as error:
            assert is_one_line(error)


@seeded
@given(
    configs,
    st.sampled_from(["block", "flow", "json", "escaped json"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
@example(GridConfig(tables={"😀": TableConfig()}), "escaped json", "utf-8", "\n")
@example(GridConfig(tables={"a \u2028 b": TableConfig("\uffff")}), "json", "utf-8", "\n")
def test_a_config_reads_back_however_it_was_saved(read, config, style, encoding, line_end):
    data = msgspec.to_builtins(config)
    if style.endswith("json"):
        text = json.dumps(data, indent="\t", ensure_ascii=style != "json")
    else:
        text = yaml.safe_dump(data, default_flow_style=style == "flow", allow_unicode=True)
    assert read(text.replace("\n", line_end).encode(encoding)) == config


@seeded
@given(damaged(VALID, YAML_PIECES) | jumbles(*YAML_PIECES))
@example(b'tables: {"\\UFFFFFFFF": }')
@example(b'tables: {"\\U00110000": }')
@example(b"%YAML 1." + b"1" * 5000 + b"\n---\n")
@example(b"? " + b"k" * 5000 + b"\n? " + b"k" * 5000)
@example(b"a: *" + b"k" * 5000)
@example(b"a: !" + b"k" * 5000 + b" 1")
def test_a_damaged_config_is_read_or_refused_in_one_line(read, content):
    try:
        config = read(content)
    except ConfigError as error:
        assert is_one_line(error)
    else:
        assert parse_config(msgspec.to_builtins(config)) == config


@seeded
@given(st.sampled_from([(s, name) for s in SETTINGS for name in SETTINGS[s]]), json_values)
def test_any_value_for_a_setting_is_taken_or_refused_with_its_section(place, value):
    section, name = place
    try:
        config = parse_config(
            {section: {"a": {name: value}} if section in ("spaces", "tables") else {name: value}}
        )
    except ConfigError as error:
        assert is_one_line(error) and str(error).startswith(f"{section}.")
    else:
        assert parse_config(msgspec.to_builtins(config)) == config


@pytest.mark.parametrize("section", SETTINGS)
def test_every_setting_with_one_slip_is_refused_with_the_right_name(section):
    for name in SETTINGS[section]:
        slips = {name.upper(), name.title(), name.replace("_", "-"), name.replace("_", "")}
        for at in range(len(name)):
            slips |= {name[:at] + name[at + 1 :], name[:at] + name[at] + name[at:]}
            slips.add(name[:at] + name[at : at + 2][::-1] + name[at + 2 :])
        for slip in slips - {name}:
            with pytest.raises(ConfigError, match=f"did you mean '{name}'"):
                parse_config({section: {"a": {slip: 1}} if section in ("spaces", "tables") else {slip: 1}})
