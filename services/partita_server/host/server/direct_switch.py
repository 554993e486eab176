"""Opens and closes a host's direct port as the grid's settings say, and has the host report it."""

import asyncio
import logging
from contextlib import suppress

from partita.direct import RETRY_INTERVAL
from partita_server.host.server.driver import HostDriver
from partita_server.serving.direct import DirectPort

log = logging.getLogger("partita.host")


async def follow_direct_switch(driver: HostDriver, direct: DirectPort, bind: str, port: int) -> None:
    core, has_failed = driver.core, False
    while True:
        changed, is_open = driver.map_changed, bool(core.reporter.identity.direct_port)
        wanted = bool(core.member and core.member.state.record.settings.direct)
        if wanted and not is_open:
            try:
                direct.open(bind, port)
                driver.step(core.advertise_direct, port)
                log.info("the direct link listens on port %d", port)
            except (OSError, OverflowError) as error:
                if not has_failed:
                    log.error("can't listen on the direct port %d, so only gRPC is served: %s", port, error)
                has_failed = True
        elif is_open and not wanted:
            driver.step(core.advertise_direct, 0)
            await direct.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(RETRY_INTERVAL if has_failed else None):
                await changed.wait()
