"""The gateway as a process: its state folder, its API and its signals."""

import asyncio
import fcntl
import signal
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path

from ..config.problems import refusal
from .api.http import serve_api
from .clock import Clock
from .gateway import Gateway
from .site import Site


@contextmanager
def _exclusive(state_dir: Path) -> Iterator[None]:
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        lock = (state_dir / "lock").open("a")
    except OSError as error:
        raise refusal(state_dir, f"cannot be used as state_dir: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise refusal(state_dir, "another gateway is running on this state_dir") from None
        yield


async def serve(site: Site) -> None:
    with _exclusive(site.state_dir):
        gateway = Gateway(site, Clock())
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, gateway.stop)
        async with serve_api(gateway), AsyncExitStack() as stack:
            if site.settings.mqtt is not None:
                from .mqtt.bridge import serve_mqtt

                await stack.enter_async_context(serve_mqtt(gateway, site.settings.mqtt))
            gateway.journal.add("note", "gateway", f"site {site.settings.name} starts")
            await gateway.run()
            gateway.journal.add("note", "gateway", "stopped")
