"""What each RPC demands of its caller. A server does not start with a method that has no row here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from partita.limits import check_name
from partita_server.rights import Level, Rights


def _nothing(*given: object) -> None:
    """Any caller that the guard knows will do."""


class Demand(NamedTuple):
    before_reading: Callable[[Rights], None] = _nothing
    of_request: Callable[[Rights, Any], None] = _nothing

    @property
    def is_internal(self) -> bool:
        return self.before_reading is Rights.require_internal


def _on_table(level: Level, field: str = "table") -> Demand:
    def check(rights: Rights, request: Any) -> None:
        rights.require(level, check_name(getattr(request, field), "table"))

    return Demand(of_request=check)


_ANY_CALLER = Demand()
_GRID_ADMIN = Demand(Rights.require_grid_admin)
_INTERNAL = Demand(Rights.require_internal)
_READ, _WRITE = _on_table(Level.READ), _on_table(Level.WRITE)

_DEMANDS = {
    "DataService": {
        # A handle gives no right.
        "OpenSession": _ANY_CALLER,
        **dict.fromkeys(("Get", "GetMany", "Scan", "Count"), _READ),
        **dict.fromkeys(("Put", "PutIfAbsent", "Replace", "Increment", "PutMany"), _WRITE),
        **dict.fromkeys(("Delete", "DeleteMany", "Clear"), _WRITE),
    },
    "QueryService": {
        # Parsing touches no table, and Sql checks each one that its text names.
        **dict.fromkeys(("Prepare", "Sql"), _ANY_CALLER),
        **dict.fromkeys(("Find", "Read", "CountWhere"), _READ),
        **dict.fromkeys(("Write", "Take", "TakeMany", "ClearWhere"), _WRITE),
    },
    "WatchService": {"Watch": _READ},
    # The primary checks each table that is touched.
    "TransactionService": dict.fromkeys(("Transact", "CallFunction", "CallAll"), _ANY_CALLER),
    # Each call on the stream is checked by itself.
    "BatchService": {"Batch": _ANY_CALLER},
    "MapService": dict.fromkeys(("GetPartitionMap", "WatchPartitionMap", "WatchEvents"), _ANY_CALLER),
    "AdminService": {
        # It leaves out the tables that the caller may not read.
        "GetStatus": _ANY_CALLER,
        "Locate": _READ,
        **dict.fromkeys(("CreateIndex", "DropIndex"), _on_table(Level.ADMIN)),
        **dict.fromkeys(("CreateTable", "DropTable"), _on_table(Level.ADMIN, "name")),
        **dict.fromkeys(
            ("CreateSpace", "AlterSpace", "DropSpace", "Apply", "Drain", "Rebalance", "ResetLost"),
            _GRID_ADMIN,
        ),
        **dict.fromkeys(("ChangeBaseline", "Activate", "Deactivate"), _GRID_ADMIN),
    },
    "PeerService": {"Peer": _INTERNAL},
    "ControlService": {"Control": _INTERNAL},
    "ConsoleService": {"GetOverview": _INTERNAL},
}


def demand_of(method: Any) -> Demand:
    return _DEMANDS[method.containing_service.name][method.name]
