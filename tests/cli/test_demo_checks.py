"""The demo's verdict is worth something only if it can be bad."""

import time

from partita_server.cli.demo import rows
from partita_server.cli.demo.writers import Writers
from partita_server.files import LoadOptions, check_file, dump_line


def test_changed_missing_and_extra_rows_are_found_and_expired_ones_excused(grid, name, tmp_path):
    path, table = tmp_path / "dump.jsonl", grid.table(name)
    path.write_bytes(b"".join(dump_line(key, 1, ttl) for key, ttl in enumerate((None, None, 600, 1))))
    table.put_many({0: 1, 1: True, "x": 0, "y": 0, "z": 0})
    with check_file(path, LoadOptions()) as file:
        assert rows.compare(file, table, loaded_at=time.monotonic() - 2) == (
            1,
            ["2 rows missing or changed (first: 1, line 2)", "1 row too many"],
        )


def test_a_doubled_increment_and_a_lost_put_are_found(grid, name):
    class Renamed:
        def table(self, table):
            grid.create_table(f"{name}-{table}", space=name)
            return grid.table(f"{name}-{table}")

    grid.create_space(name, partitions=3)
    with Writers(Renamed()) as writers:
        writers.wait_for_more(4)
    assert writers.check() == []
    grid.table(f"{name}-counters").increment(0)
    grid.table(f"{name}-puts").delete("0-0")
    counters, puts = writers.check()
    assert counters.startswith("1 counter wrong")
    assert puts == "1 acknowledged put missing or changed"
