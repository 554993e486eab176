"""What users write under `grid:` is what the coordinator reads."""

import json
import math
import shutil

import pytest
from msgspec.structs import replace

from partita.policies import POLICIES, RANGES
from partita_server.config import (
    GridConfig,
    Limits,
    LoaderConfig,
    PersistenceConfig,
    SpaceConfig,
    TableConfig,
    Timing,
    parse_duration,
    parse_size,
)
from partita_server.files import read_config
from partita_server.record import MAX_FIELDS, MAX_INDEXES
from tests.chart.rendering import output, parse, refusal, render
from tools.manifests import CHART

NAMES = [
    *("no", "true", "null", "~", "1e3", "007", "0x1F", "1:30", "2001-01-01", "<<", "=", "---"),
    *("a: b", "a #b", "- a", "*a", "&a", "!a", " a ", "a.b", "a\\b", 'a"b', "a'b", "%s", "$(HOME)"),
    *(
        "{{ x }}",
        "{{ .Release.Name }}",
        "<no value>",
        "é",
        "注文",
        "🛒",
        "👩‍👩‍👧",
        "a\xa0b",
        "a\u2028b",
        "\ufeffa",
    ),
    " ".join(["long"] * 25),
]


@pytest.fixture
def arrives(tmp_path):
    def read(values):
        (tmp_path / "grid.yaml").write_text(
            render(values).one("ConfigMap", "-config")["data"]["grid.yaml"], "utf-8"
        )
        return read_config(tmp_path / "grid.yaml")

    return read


def test_names_arrive_as_the_same_text(arrives):
    grid = {"spaces": {name: {} for name in NAMES[:30]}, "tables": {name: {"space": name} for name in NAMES}}
    text = json.dumps({"grid": grid}, ensure_ascii=False).replace("\u2028", r"\u2028")
    config = arrives(text)
    assert set(config.spaces) == set(NAMES[:30])
    assert config.tables == {name: TableConfig(space=name) for name in NAMES}


def test_numbers_arrive_intact(arrives):
    config = arrives("""
        hosts: {resources: {limits: {memory: 16Ti}}}
        grid:
          spaces: {a: {partitions: 8192, backups: 0}, b: {partitions: "7"}}
          tables: {t: {ttl: 3000000001}, u: {ttl: 0.001}}
          limits: {memory: 12345678901234, rebalance_rate: 9007199254740991, moving_bytes: "9007199254740993"}
    """)
    assert config.spaces == {"a": SpaceConfig(8192, 0), "b": SpaceConfig(7)}
    assert config.tables == {"t": TableConfig(ttl=3_000_000_001), "u": TableConfig(ttl=0.001)}
    assert config.limits == Limits(12345678901234, 2**53 - 1, 2**53 + 1)


def test_the_example_of_the_configuration_page_arrives_whole(arrives, tmp_path):
    example = (CHART.parents[1] / "docs/configuration.md").read_text().split("```")[1].removeprefix("yaml\n")
    (tmp_path / "example.yaml").write_text(example)
    values = "hosts: {resources: {limits: {memory: 3Gi}}}\ngrid:\n  " + example.replace("\n", "\n  ")
    expected = read_config(tmp_path / "example.yaml")
    config = arrives(f"persistence: {{enabled: true}}\n{values}")
    assert replace(config, persistence=None) == replace(
        expected, persistence=None, direct=bool(expected.direct)
    )


def test_a_table_or_space_with_no_settings_is_kept(arrives):
    config = arrives("grid:\n  spaces:\n    bare:\n  tables:\n    bare:\n    empty: {}\n")
    assert (set(config.spaces), set(config.tables)) == ({"bare"}, {"bare", "empty"})


def test_a_section_that_is_taken_out_returns_to_its_defaults(arrives):
    assert (arrives("").limits, arrives("").timing) == (Limits(), Timing())


def test_a_name_that_helm_took_for_a_boolean_gets_a_warning():
    assert 'grid.tables has the name "false"' in render("grid: {tables: {no: {}}}").notes


def test_the_schema_knows_every_setting_of_the_server():
    grid = json.loads((CHART / "values.schema.json").read_text())["properties"]["grid"]["properties"]
    space, table = (grid[name]["additionalProperties"]["properties"] for name in ("spaces", "tables"))
    sections = {
        SpaceConfig: space,
        LoaderConfig: space["loader"]["properties"],
        GridConfig: grid,
        TableConfig: table,
        Limits: grid["limits"]["properties"],
        Timing: grid["timing"]["properties"],
        PersistenceConfig: grid["persistence"]["properties"],
    }
    for kind, settings in sections.items():
        assert tuple(settings) == kind.__struct_fields__
    assert {name: (space[name]["minimum"], space[name]["maximum"]) for name in RANGES} == RANGES
    assert (table["fields"]["maxItems"], table["indexes"]["maxItems"]) == (MAX_FIELDS, MAX_INDEXES)
    assert {policy: tuple(space[policy]["enum"][:-1]) for policy in POLICIES} == POLICIES


def test_the_settings_for_queries_arrive(arrives):
    config = arrives("""
        grid:
          spaces: {xap: {hash: java, routing: round_robin, broadcast: never}}
          tables: {t: {id_field: id, routing_field: a.b, fields: ["no", "007"], indexes: [é]}}
          limits: {query_memory: 128Mi}
    """)
    assert config.spaces == {"xap": SpaceConfig(hash="java", routing="round_robin", broadcast="never")}
    assert config.tables == {
        "t": TableConfig(id_field="id", routing_field="a.b", fields=("no", "007"), indexes=("é",))
    }
    assert config.limits.query_memory == 2**27


def test_the_settings_for_functions_and_watches_arrive(arrives):
    config = arrives("""
        grid:
          functions: [shop.billing]
          spaces: {a: {loader: fill}, b: {loader: {function: dbapi, args: {rows: 2000000, all: true}}}}
          limits: {watch_history: 8Mi}
          timing: {function_timeout: 500ms, load_timeout: 2h}
    """)
    assert (config.functions, config.limits.watch_history) == (("shop.billing",), 2**23)
    assert (config.timing.function_timeout, config.timing.load_timeout) == (0.5, 7200)
    assert [space.loader for space in config.spaces.values()] == [
        LoaderConfig("fill"),
        LoaderConfig("dbapi", {"rows": "2000000", "all": "true"}),
    ]


def test_the_settings_for_placement_arrive(arrives):
    config = arrives("""
        grid:
          spaces:
            a: {placement: per_host, loss_policy: ignore, auto_repair: no, initial_hosts: 3,
                rebalance_delay: 0}
            b: {backups: 2, min_backups: 2, async_backups: 1, read_from: zone, rebalance: none}
            c: {affinity: shop.racks, rebalance_delay: 2m}
    """)
    assert list(config.spaces.values()) == [
        SpaceConfig(
            placement="per_host", loss_policy="ignore", auto_repair=False, initial_hosts=3, rebalance_delay=0
        ),
        SpaceConfig(backups=2, min_backups=2, async_backups=1, read_from="zone", rebalance="none"),
        SpaceConfig(affinity="shop.racks", rebalance_delay=120),
    ]


def test_the_chart_reads_times_and_sizes_as_the_server_does(tmp_path):
    """By a chart that has only the helpers, so that one run shows them all."""
    times = [400, "1e3", "6m", "5.5 min", "1H", "2d", "400000ms", "1500ms", 604800]
    sizes = [3000000000, "1.5GiB", "700 mb", "1T", "1e9", "500000Ki"]
    (tmp_path / "templates").mkdir()
    for name in ("Chart.yaml", "templates/_grid.tpl"):
        shutil.copy(CHART / name, tmp_path / name)
    (tmp_path / "templates/read.yaml").write_text(
        'times: [{{ range .Values.times }}{{ include "partita.seconds" . }},{{ end }}]\n'
        'sizes: [{{ range .Values.sizes }}{{ include "partita.bytes" . }},{{ end }}]\n'
    )
    values = json.dumps({"times": times, "sizes": sizes})
    assert parse(output("template", str(tmp_path), "--values=-", stdin=values)) == [
        {"times": [math.ceil(parse_duration(time)) for time in times], "sizes": list(map(parse_size, sizes))}
    ]


def test_the_grace_period_must_outlast_the_drain():
    assert "must be 345 or more" in refusal("grid: {timing: {drain_timeout: 5.5 min}}")


def test_the_budget_must_be_below_the_limit_by_a_byte_at_least(arrives):
    def values(limit):
        return f"{{grid: {{limits: {{memory: 3GB}}}}, hosts: {{resources: {{limits: {{memory: {limit}}}}}}}}}"

    assert "must be below" in refusal(values(3_000_000_000))
    assert arrives(values(3_000_000_001)).limits.memory == 3_000_000_000
