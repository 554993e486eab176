import json
import re

import msgspec
import pytest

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

YAML = """\
# Größe
spaces:
  billing: {partitions: 31, backups: 0}
tables:
  orders:
  café:
    space: billing
    ttl: 5m
    eviction: lru
limits:
  memory: 512MiB
  rebalance_rate: 10 MB/s
timing:
  heartbeat: 100ms
  lease: 0.3
"""
CONFIG = GridConfig(
    spaces={"billing": SpaceConfig(31, 0)},
    tables={"orders": TableConfig(), "café": TableConfig("billing", 300.0, "lru")},
    limits=Limits(memory=512 * 2**20, rebalance_rate=10**7),
    timing=Timing(heartbeat=0.1, lease=0.3),
)


@pytest.fixture
def read(tmp_path):
    def run(content):
        path = tmp_path / "grid.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config(path)

    return run


@pytest.mark.parametrize(
    ("text", "size"),
    [("512MiB", 2**29), ("2Gi", 2**31), ("100 MB", 10**8), ("1.5kib", 1536), ("1.34217728e+08", 2**27)],
)
def test_sizes_take_binary_and_decimal_units(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("2s", 2), ("5m", 300), ("1h", 3600), ("7", 7)]
)
def test_durations_take_units(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("config", [CONFIG, GridConfig(), GridConfig(limits=Limits(), timing=Timing())])
def test_a_config_parses_back_from_its_plain_form(config):
    assert parse_config(msgspec.to_builtins(config)) == config


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"space": {}}, "space: belongs under tables.NAME, or did you mean 'spaces'?"),
        ({"spaces": {"a": {"backup": 1}}}, "spaces.a.backup: unknown setting; did you mean 'backups'?"),
        ({"Timing": {}}, "Timing: unknown setting; did you mean 'timing'?"),
        ({"tables": {"a": {"backups": 1}}}, "tables.a.backups: belongs under spaces.NAME"),
        ({"spaces": {"a": {"partitions": 0}}}, "spaces.a.partitions: must be from 1 to 8192, not 0"),
        ({"spaces": {"a": {"backups": True}}}, "spaces.a.backups: True is not a whole number"),
        ({"spaces": ["a"]}, "spaces: expected 'name: value' pairs, not a list"),
        ({"tables": {"a": {"ttl": 0}}}, "tables.a.ttl: must be a finite time above zero"),
        ({"tables": {"a": {"ttl": 1e12}}}, "tables.a.ttl: may be 100 years at most"),
        ({"tables": {"a": {"eviction": "lfu"}}}, "tables.a.eviction: 'lfu' is not an eviction policy"),
        ({"limits": {"memory": "1,5GB"}}, "limits.memory: '1,5GB' is not a size"),
        ({"limits": {"memory": 0}}, "limits.memory: must be from 1 to"),
        ({"timing": {"lease": float("nan")}}, "timing.lease: nan is not a duration"),
        ({"timing": {"heartbeat": 1}}, "timing.lease: 1.5s is less than 3 heartbeats (3s)"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_path(data, message):
    with pytest.raises(ConfigError, match="^" + re.escape(message)):
        parse_config(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_config(read, encoding):
    assert read(YAML.replace("\n", "\r\n").encode(encoding)) == CONFIG


def test_a_comment_in_another_code_page_does_not_change_names(read):
    assert read("# Настройки\n".encode("cp1251") + YAML.encode()) == CONFIG


def test_json_indented_with_tabs_is_read(read):
    assert read(json.dumps(msgspec.to_builtins(CONFIG), indent="\t")) == CONFIG


def test_an_empty_file_means_the_defaults(read):
    assert read("# nothing yet\n") == GridConfig()


def test_names_stay_as_they_are_written(read):
    tables = read("tables:\n  no: {space: 007}\n  2024:\n  1.10:\n  null:\n").tables
    assert list(tables) == ["no", "2024", "1.10", "null"]
    assert tables["no"].space == "007"


def test_tables_share_settings_through_aliases(read):
    tables = read("tables:\n  a: &cache {ttl: 1m, eviction: lru}\n  b: {<<: *cache, ttl: 2}\n").tables
    assert tables["b"] == TableConfig(ttl=2.0, eviction="lru")


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("tables:\n  a:\n  a:\n", "line 3: 'a' is repeated; it is first on line 2"),
        ('{"tables": {\n\t"a": {},\n\t"a": {}}}', "line 3: 'a' is repeated; it is first on line 2"),
        ("tables:\n\ta:\n", "indent with spaces"),
        ("limits:\n  memory:\xa01G\n  moving_bytes: 1\n", "line 2 has a no-break space"),
        ("tables: {}\n---\nspaces: {}\n", "line 3: a second YAML document"),
        ("tables: !!python/tuple []\n", "line 1: the YAML tag"),
        ("tables: &a {b: *a}\n", "refer to themselves"),
        ("tables:\n  заказы:\n".encode("cp1251"), "line 2: is not UTF-8"),
        pytest.param(ALIAS_BOMB, "counting what aliases expand to", id="alias bomb"),
        pytest.param("[" * 100_000, "nested more than 32 deep", id="deep"),
        pytest.param("#" * 2**21, "is larger than 1 MiB", id="large"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.yaml: No such file"):
        read_config(tmp_path / "absent.yaml")


def test_an_accented_name_in_gbk_is_refused_rather_than_misread(tmp_path):
    path = tmp_path / "grid.yaml"
    path.write_bytes("tables:\n  café: {}\n".encode("gbk"))
    with pytest.raises(ConfigError, match="UTF-8"):
        read_config(path)
