"""A table, for threads."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Generic, TypeVar, overload

from partita.blocking.driver import Driver
from partita.client import new_scan_id
from partita.core import plans
from partita.core.jobs import DELETE, GET, GET_ENTRY, INCREMENT, PUT, PUT_IF_ABSENT, REPLACE
from partita.keys import KeyLike, encode_key
from partita.limits import check_integer, check_name, ttl_to_ms
from partita.values import Entry, codec_for

V = TypeVar("V")
D = TypeVar("D")
K = TypeVar("K", bound=KeyLike)


class Table(Generic[V]):
    """A named collection of entries. A `ttl` is in seconds; None takes the table's."""

    def __init__(self, driver: Driver, name: str, model: Any) -> None:
        self.name = check_name(name, "table")
        self._driver = driver
        self._codec = codec_for(model)

    @overload
    def get(self, key: KeyLike) -> V | None: ...
    @overload
    def get(self, key: KeyLike, default: D) -> V | D: ...
    def get(self, key: KeyLike, default: Any = None) -> Any:
        """The key's value, or `default` if it has none."""
        value = self._driver.one(GET, self.name, encode_key(key))
        return self._codec.decode(value) if value else default

    def entry(self, key: KeyLike) -> Entry[V] | None:
        """The key's value with its version and remaining life."""
        return plans.entry_from(key, self._codec, *self._driver.one(GET_ENTRY, self.name, encode_key(key)))

    def put(self, key: KeyLike, value: V, ttl: float | None = None) -> int:
        """Stores a value, and returns its version."""
        return int(
            self._driver.one(PUT, self.name, encode_key(key), self._codec.encode(value), None, ttl_to_ms(ttl))
        )

    def delete(self, key: KeyLike) -> bool:
        """Returns whether there was an entry."""
        return bool(self._driver.one(DELETE, self.name, encode_key(key)))

    def put_if_absent(self, key: KeyLike, value: V, ttl: float | None = None) -> bool:
        """Stores a value only if the key has none, and returns whether it did."""
        encoded = self._codec.encode(value)
        return bool(
            self._driver.one(PUT_IF_ABSENT, self.name, encode_key(key), encoded, None, ttl_to_ms(ttl))
        )

    def replace(self, key: KeyLike, value: V, version: int, ttl: float | None = None) -> bool:
        """Stores a value only if the entry still has this version, and returns whether it did."""
        encoded, version = self._codec.encode(value), check_integer(version, "version")
        return bool(self._driver.one(REPLACE, self.name, encode_key(key), encoded, version, ttl_to_ms(ttl)))

    def increment(self, key: KeyLike, by: int = 1) -> int:
        """Adds to an integer, and returns the sum. A missing entry counts as 0; an expiry is kept."""
        return int(self._driver.one(INCREMENT, self.name, encode_key(key), None, check_integer(by, "by")))

    def get_many(self, keys: Iterable[K]) -> dict[K, V]:
        """The values of those keys that have one. Each is read on its own: this is no snapshot."""
        return self._driver.run(plans.get_many(self.name, self._codec, keys))

    def put_many(self, items: Mapping[K, V] | Iterable[tuple[K, V]], ttl: float | None = None) -> None:
        """Stores each value on its own. If some fail, the error tells what became of each key."""
        return self._driver.run(plans.put_many(self.name, self._codec, items, ttl_to_ms(ttl)))

    def delete_many(self, keys: Iterable[KeyLike]) -> int:
        """Returns how many entries there were. If some fail, the error tells what became of each key."""
        return self._driver.run(plans.delete_many(self.name, keys))

    def scan(self) -> Iterator[Entry[V]]:
        """Every entry, in no useful order. A key that is present throughout comes exactly once."""
        scan = plans.Scan(self.name, new_scan_id())
        while not scan.done:
            yield from self._driver.run(scan.next_entries(self._codec))

    def count(self) -> int:
        """The number of entries, each partition counted at its own moment."""
        return self._driver.run(plans.count(self.name))

    def clear(self) -> int:
        """Empties the table, and returns how many entries it had."""
        return self._driver.run(plans.clear(self.name))

    def __getitem__(self, key: KeyLike) -> V:
        entry = self.entry(key)
        if entry is None:
            raise KeyError(key)
        return entry.value

    def __setitem__(self, key: KeyLike, value: V) -> None:
        self.put(key, value)

    def __delitem__(self, key: KeyLike) -> None:
        if not self.delete(key):
            raise KeyError(key)

    def __contains__(self, key: KeyLike) -> bool:
        return bool(self._driver.one(GET, self.name, encode_key(key)))

    def __iter__(self) -> Iterator[KeyLike]:
        return (entry.key for entry in self.scan())

    def __bool__(self) -> bool:
        """Always true, or `if table:` would count every entry."""
        return True

    def __len__(self) -> int:
        return self.count()

    def __repr__(self) -> str:
        return f"<partita.Table {self.name!r}>"
