"""A Modbus server on pymodbus's framer. pymodbus's own server cannot misbehave, and a test plant must."""

import asyncio
import struct
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any, cast

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from ...drivers.base import Binding
from ..unit import Unit
from .registers import ILLEGAL_FUNCTION, ILLEGAL_VALUE, Image, ProfileImage, RequestRefused
from .sunspec import SunSpecImage

_Devices = dict[int, tuple[Unit[Any], Image]]


def _answer(image: Image, request: bytes) -> bytes:
    function = request[0]
    try:
        if function not in (3, 4, 6, 16):
            raise RequestRefused(ILLEGAL_FUNCTION)
        if len(request) < 5:
            raise RequestRefused(ILLEGAL_VALUE)
        address, count = struct.unpack_from(">HH", request, 1)
        if function in (3, 4) and 1 <= count <= 125:
            return bytes((function, 2 * count)) + image.read(
                "holding" if function == 3 else "input", address, count
            )
        if function == 6:
            image.write(address, request[3:5])
        elif function == 16 and count and len(request) == 6 + 2 * count:
            image.write(address, request[6:])
        else:
            raise RequestRefused(ILLEGAL_VALUE)
    except RequestRefused as refused:
        return bytes((function | 0x80, refused.code))
    return request[:5]


class _Conversation(asyncio.Protocol):
    def __init__(self, devices: _Devices, open_transports: set[asyncio.Transport]) -> None:
        self._devices = devices
        self._open_transports = open_transports
        self._framer = FramerSocket(DecodePDU(is_server=True))
        self._received = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._open_transports.add(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._open_transports.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        while self._received:
            used, unit_id, transaction, request = self._framer.decode(self._received)
            if not used:
                return
            self._received = self._received[used:]
            if request and unit_id in self._devices:
                unit, image = self._devices[unit_id]
                if "offline" not in unit.faults:
                    self._transport.write(self._framer.encode(_answer(image, request), unit_id, transaction))


@asynccontextmanager
async def serve_modbus(
    devices: Iterable[tuple[Binding, Unit[Any]]], host: str, port: int
) -> AsyncIterator[int]:
    """Yields the port that it listens on."""
    by_unit: _Devices = {
        binding.unit: (unit, (SunSpecImage if binding.profile.is_sunspec else ProfileImage)(binding, unit))
        for binding, unit in devices
    }
    transports: set[asyncio.Transport] = set()
    server = await asyncio.get_running_loop().create_server(
        lambda: _Conversation(by_unit, transports), host, port
    )
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for transport in list(transports):
            transport.abort()
