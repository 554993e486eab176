"""Web sessions for any ASGI application. They survive the death of a host, and of the web server.

Run `partita up`, and then this with any ASGI server, as in `uvicorn web_sessions:app`.

The cookie has two parts. The handle leads to a partition, which many visitors share, so it is no secret. The
visitor's key is random, and is what keeps one from reading another's session.
"""

import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import partita

Message = dict[str, Any]
Receive, Send = Callable[[], Awaitable[Message]], Callable[[Message], Awaitable[None]]

IDLE_SECONDS = 1800
COOKIE = re.compile(rb"(?:^|;\s*)session=([\w.]{1,64})~([\w-]{43})(?:;|$)")


class Sessions:
    """Gives the application a dict as `scope["session"]`, and stores that before the response begins."""

    def __init__(self, application: Callable[[Message, Receive, Send], Awaitable[None]]) -> None:
        self.application = application

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.live(receive, send)
        known, scope["session"] = await self.load(scope)

        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                handle, key = await self.store(known, scope["session"])
                secure = "; Secure" if scope.get("scheme") == "https" else ""
                cookie = f"session={handle}~{key}; Path=/; HttpOnly; SameSite=Lax{secure}"
                message["headers"] = [*message.get("headers", ()), (b"set-cookie", cookie.encode())]
            await send(message)

        return await self.application(scope, receive, send_with_cookie)

    async def live(self, receive: Receive, send: Send) -> None:
        await receive()
        try:
            self.grid = await partita.aio.connect()
            await self.grid.create_space("web", placement="per_host", loss_policy="ignore")
            await self.grid.create_table("web_sessions", space="web", ttl=IDLE_SECONDS)
        except partita.PartitaError as error:  # A server takes an exception for a lack of lifespan support.
            await send({"type": "lifespan.startup.failed", "message": str(error)})
            return
        await send({"type": "lifespan.startup.complete"})
        await receive()
        await self.grid.close()
        await send({"type": "lifespan.shutdown.complete"})

    async def load(self, scope: Message) -> tuple[tuple[str, str] | None, Message]:
        """A key that the grid does not have is never adopted, or a visitor could be given a planted one."""
        cookies = b"; ".join(value for name, value in scope["headers"] if name == b"cookie")
        if match := COOKIE.search(cookies):
            handle, key = match[1].decode(), match[2].decode()
            with suppress(partita.InvalidRequestError):  # Forged, outdated, or of another space.
                if (session := await self.grid.table("web_sessions", session=handle).get(key)) is not None:
                    return (handle, key), session
        return None, {}

    async def store(self, known: tuple[str, str] | None, session: Message) -> tuple[str, str]:
        if known:
            with suppress(partita.HandleError):  # Its partition has been removed since it was read.
                await self.grid.table("web_sessions", session=known[0]).put(known[1], session)
                return known
        handle, key = await self.grid.session("web"), secrets.token_urlsafe(32)
        await self.grid.table("web_sessions", session=handle).put(key, session)
        return handle, key


async def count_visits(scope: Message, receive: Receive, send: Send) -> None:
    scope["session"]["visits"] = visits = scope["session"].get("visits", 0) + 1
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/plain")]})
    await send({"type": "http.response.body", "body": f"visit {visits}".encode()})


app = Sessions(count_visits)
