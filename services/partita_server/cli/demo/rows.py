"""The demo's rows. They are read from the file again for each use, so a file of any size will do."""

import random
import time
from dataclasses import dataclass, field
from typing import Any

import msgspec

from partita import Key, Table
from partita.keys import Atom
from partita.values import encode_value
from partita_server.cli.loading import batches
from partita_server.cli.output import counted
from partita_server.cli.screen import progress_bar
from partita_server.files import CheckedFile
from partita_server.key_text import describe_key

GENERATED_ROWS = 20_000
GENERATED_CUSTOMERS = 2000
MAX_GROUPS_COUNTED = 10_000
MAX_KEYS_SAMPLED = 20


def generate(path: str) -> dict[str, Any]:
    """Writes the same orders every time. Returns the flags to load them with."""
    draw = random.Random(0)
    with open(path, "wb") as file:
        for number in range(GENERATED_ROWS):
            order = {
                "id": f"o-{number}",
                "customer": draw.randrange(GENERATED_CUSTOMERS),
                "status": draw.choice(("new", "paid", "shipped")),
                "total": draw.randrange(100, 50_000) / 100,
            }
            file.write(msgspec.json.encode(order) + b"\n")
    return {"key": "id", "affinity": "customer"}


@dataclass
class Group:
    """The rows that share an affinity, and the first few of their keys."""

    affinity: Atom
    rows: int = 0
    sample: list[Key] = field(default_factory=list)


def largest_groups(file: CheckedFile, count: int) -> list[Group]:
    """Of the affinities that come first in the file."""
    groups: dict[Atom, Group] = {}
    for record in file.records():
        if not isinstance(key := record.key, Key):
            continue
        # A key drops an affinity that equals its id, but still belongs with the others.
        affinity = key.id if key.affinity is None else key.affinity
        if affinity not in groups and len(groups) < MAX_GROUPS_COUNTED:
            groups[affinity] = Group(affinity)
        if group := groups.get(affinity):
            group.rows += 1
            if len(group.sample) < MAX_KEYS_SAMPLED:
                group.sample.append(key)
    return sorted(groups.values(), key=lambda group: -group.rows)[:count]


def compare(file: CheckedFile, table: Table[Any], loaded_at: float) -> tuple[int, list[str]]:
    """How many rows came back equal, and what is wrong. `loaded_at` is when the load began."""
    equal, wrong, first_wrong = 0, 0, ""
    with progress_bar("Reading") as progress:
        for batch in batches(file, progress):
            keys: list[Any] = [record.key for record in batch]
            found = table.get_many(keys)
            age = time.monotonic() - loaded_at
            for key, (line, _, value, ttl) in zip(keys, batch):
                # Encoded, because Python takes 1, 1.0 and True for equal.
                if key in found and encode_value(found[key]) == encode_value(value):
                    equal += 1
                elif key in found or ttl is None or ttl > age:
                    wrong += 1
                    shown = describe_key(key if isinstance(key, Key) else Key(key))
                    first_wrong = first_wrong or f"{shown}, line {line}"
    problems = [f"{counted(wrong, 'row')} missing or changed (first: {first_wrong})"] if wrong else []
    if (extra := table.count() - file.entries) > 0:
        problems.append(f"{counted(extra, 'row')} too many")
    return equal, problems
