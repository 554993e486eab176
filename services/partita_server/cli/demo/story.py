"""The demo's steps, in order. The grid has the default timing, so the pauses are those that a user gets;
only the rate of moves is lowered, or they would be over before anybody saw them."""

import time

import partita
from partita.limits import DEFAULT_TIMEOUT_SECONDS
from partita_server.cli.connection import Target, forget_other_grids
from partita_server.cli.demo import moves, rows
from partita_server.cli.demo.writers import THREADS, Writers
from partita_server.cli.failures import CommandError
from partita_server.cli.loading import write_file
from partita_server.cli.output import columns, counted, say, size_text
from partita_server.cli.screen import Line, show
from partita_server.config import Limits
from partita_server.files import CheckedFile
from partita_server.key_text import describe_atom
from partita_server.local import LocalGrid

TABLE = "rows"
HOSTS = 3
GROUPS_SHOWN = 4
WARM_UP_CALLS = 100
# A host sends about half of what it holds in each round of moves, so a round takes some three seconds.
SECONDS_TO_SEND_A_HOST = 8
# Well above what the writers add, so that the moves end however small the file is.
SLOWEST_RATE = 64 * 1024


def tell(file: CheckedFile, source: str, fast: bool) -> None:
    _step(1, f"Start a grid of {HOSTS} hosts, with one backup of each partition")
    forget_other_grids()
    with LocalGrid(HOSTS) as local, partita.connect(local.address) as grid:
        say(*(f"   {host.name} at {host.address}, pid {host.pid}" for host in local.hosts))

        _step(2, f"Load {counted(file.entries, 'row')} from {source}")
        loaded_at = time.monotonic()
        write_file(file, TABLE, Target(local.address, DEFAULT_TIMEOUT_SECONDS))
        say(f"   Loaded in {time.monotonic() - loaded_at:.1f} s.")
        groups = rows.largest_groups(file, GROUPS_SHOWN)
        problems = _show_colocation(grid, groups)

        with Writers(grid) as writers:
            victim = local.hosts[1]
            _step(3, f"Kill {victim.name} with SIGKILL while {THREADS} threads write")
            writers.wait_for_more(WARM_UP_CALLS)
            if not fast:
                _slow_moves(grid)
            writers.take_longest_call()
            victim.kill()
            moves.follow(grid, [host.name for host in local.hosts], writers)
            pause = writers.take_longest_call()
            say(f"   The longest write took {pause:.2f} s; {len(writers.errors) or 'none'} failed.")

            _step(4, "Add a host while the threads go on writing")
            local.add_host()
            moves.follow(grid, [host.name for host in local.hosts], writers)
            longest = writers.take_longest_call()
            say(f"   The longest write took {longest:.2f} s; {len(writers.errors) or 'none'} failed.")

        _step(5, "Read everything back")
        problems += _read_back(grid, file, writers, loaded_at)
        problems += _show_colocation(grid, groups)
    if problems:
        raise CommandError("the demo failed: " + "; ".join(problems))
    show(Line(""), Line(f"Nothing was lost. The kill paused writes for {pause:.2f} s.", "bold green"))


def _step(number: int, title: str) -> None:
    show(*[Line("")] * (number > 1), Line(f"{number}. {title}", "bold"))


def _slow_moves(grid: partita.Grid) -> None:
    held = max(host["bytes"] for host in grid.status()["hosts"])
    rate = max(SLOWEST_RATE, held // SECONDS_TO_SEND_A_HOST)
    if rate < Limits().rebalance_rate:
        grid.apply({"limits": {"rebalance_rate": rate}})
        say(f"   Moves are slowed to {size_text(rate)}/s so that they can be seen.")
    else:
        say("   Moves run at full speed.")


def _show_colocation(grid: partita.Grid, groups: list[rows.Group]) -> list[str]:
    if not groups:
        return []
    problems, table = [], []
    for group in groups:
        places = [grid.locate(TABLE, key) for key in group.sample]
        affinity, place = describe_atom(group.affinity), places[0]
        table.append((affinity, group.rows, place.partition, place.primary or "-", ", ".join(place.backups)))
        if any(other.partition != place.partition for other in places):
            problems.append(f"the rows with affinity {affinity} are in several partitions")
    lines = columns(("AFFINITY", "ROWS", "PARTITION", "PRIMARY", "BACKUP"), table)
    say("   Rows with the same affinity share a partition:", *(f"     {line}" for line in lines))
    return problems


def _read_back(grid: partita.Grid, file: CheckedFile, writers: Writers, loaded_at: float) -> list[str]:
    equal, row_problems = rows.compare(file, grid.table(TABLE), loaded_at)
    expired = "; the others have expired" if equal < file.entries and not row_problems else ""
    say(f"   {equal:,} of {file.entries:,} rows are equal{expired}.")
    if not (write_problems := writers.check()):
        increments = writers.acknowledged - writers.puts
        say(f"   The counters add up to exactly the {increments:,} acknowledged increments.")
        say(f"   All {writers.puts:,} acknowledged puts are there.")
    return row_problems + write_problems
