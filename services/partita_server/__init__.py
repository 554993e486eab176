"""Partita's servers, and `LocalGrid`, which runs a real grid on one machine."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from partita_server.local import LocalGrid

__all__ = ["LocalGrid"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that importing the pure logic brings in no I/O.
    if name == "LocalGrid":
        from partita_server.local import LocalGrid

        return LocalGrid
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
