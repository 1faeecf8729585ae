"""Starts one server for each of a site's links."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from ...config.problems import refusal
from ...drivers.equipment import Equipment
from ..plant import Plant
from .modbus import serve_modbus


@asynccontextmanager
async def serve_plant(
    plant: Plant, equipment: Equipment, on_free_ports: bool
) -> AsyncIterator[dict[str, str]]:
    """Yields the site settings, as KEY.PATH and value, with which a gateway reaches these servers."""
    async with AsyncExitStack() as servers:
        settings = {}
        for name, link in equipment.links.items():
            devices = [(binding, plant.units[binding.device.name]) for binding in equipment.on_link(name)]
            host, port = ("127.0.0.1", 0) if on_free_ports else (link.host, link.port)
            if link.protocol == "opcua":
                from .opcua import serve_opcua

                server = serve_opcua(devices, host, port)
            else:
                server = serve_modbus(devices, host, port)
            try:
                port = await servers.enter_async_context(server)
            except OSError as error:
                raise refusal(f"link '{name}'", f"cannot listen on {host}:{port}: {error.strerror}") from None
            settings[f"links.{name}.url"] = f"{link.scheme}://{host}:{port}"
        yield settings
