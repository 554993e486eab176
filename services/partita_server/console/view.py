"""The overview as JSON, with only what one viewer may see."""

import threading
from time import monotonic

import msgspec

from partita.messages import plain
from partita.v1 import admin_pb2
from partita_server.cli.status_view import headline
from partita_server.console.feed import News
from partita_server.rights import Level, Rights
from partita_server.status import visible_part
from partita_server.v1 import control_pb2 as pb

_TONES = {"bold red": "bad", "bold yellow": "warning", "bold cyan": "busy", "bold green": "good"}


def _encoded(data: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(data))


def _visible_status(overview: pb.GetOverviewResponse, rights: Rights) -> admin_pb2.GetStatusResponse:
    status = admin_pb2.GetStatusResponse()
    status.CopyFrom(overview.status)
    return visible_part(status, rights)


def _pictures(overview: pb.GetOverviewResponse) -> msgspec.Raw:
    """As `plain` would give them, without a step of Python for each number."""
    names = [field.name for field in pb.SpacePicture.DESCRIPTOR.fields]
    return _encoded([{name: getattr(picture, name)[:] for name in names} for picture in overview.pictures])


class Views:
    """Encodes an overview once for each token that looks at it. Threads take turns, since each that runs
    takes time from the event loop."""

    def __init__(self, served_by: str) -> None:
        self._served_by = served_by
        self._lock = threading.Lock()
        self._overview: pb.GetOverviewResponse | None = None
        self._pictures = _encoded([])
        self._by_rights: dict[Rights, dict[str, object]] = {}

    def body(self, news: News, overview: pb.GetOverviewResponse, rights: Rights) -> bytes:
        with self._lock:
            if overview is not self._overview:
                self._overview, self._pictures, self._by_rights = overview, _pictures(overview), {}
            if rights not in self._by_rights:
                self._by_rights[rights] = self._seen_with(overview, rights)
            seen = self._by_rights[rights]
        age = round(monotonic() - news.made_at, 3)
        return msgspec.json.encode(
            {"served_by": self._served_by, "age_seconds": age, "problem": news.problem, **seen}
        )

    def _seen_with(self, overview: pb.GetOverviewResponse, rights: Rights) -> dict[str, object]:
        status = plain(_visible_status(overview, rights))
        line = headline(status)
        decisions = (
            one for one in overview.decisions if not one.table or rights.allows(Level.READ, one.table)
        )
        return {
            "headline": {"text": line.text, "tone": _TONES[line.style]},
            "interval_seconds": overview.interval_seconds,
            "status": _encoded(status),
            "host_ids": overview.host_ids[:],
            "pictures": self._pictures,
            "decisions": _encoded(list(map(plain, decisions))),
        }
