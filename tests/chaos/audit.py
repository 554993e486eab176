"""Reads every key that the histories name, once the faults are over, and records that as one more history.

    python -m tests.chaos.audit ADDRESS HISTORY OTHER_HISTORY...

Without it, a write could be lost unseen after its key has retired.
"""

import sys
import time
from pathlib import Path

import partita
from tests.chaos.history import ABSENT, OK, Call, History, line


def main(address, path, *others):
    keys = {}
    for other in others:
        for call in History(Path(other)).calls():
            keys.setdefault(call.table, set()).add(int(call.key))
    with partita.connect(address) as grid, open(path, "wb") as file:
        for table, wanted in keys.items():
            start = time.monotonic_ns()
            found = grid.table(table).get_many(wanted)
            read = {"start": start, "end": time.monotonic_ns(), "outcome": OK}
            for key in wanted:
                file.write(line(Call("audit", table, str(key), "get", result=found.get(key, ABSENT), **read)))


if __name__ == "__main__":
    main(*sys.argv[1:])
