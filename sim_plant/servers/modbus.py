"""A Modbus server on pymodbus's framers. pymodbus's own server cannot misbehave, and a test plant must."""

import asyncio
import struct
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from typing import Any, cast

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from ...drivers.base import Binding
from ...drivers.modbus.client import (
    BUSY,
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    READ_FUNCTIONS,
    pack_bits,
    unpack_bits,
)
from ..unit import Unit
from .registers import Image, ProfileImage, RequestRefused
from .sunspec import SunSpecImage

_TABLES = {function: table for table, function in READ_FUNCTIONS.items()}
_LONGEST_FRAME_BYTES = 260


def _answer(image: Image, request: bytes) -> bytes:
    function = request[0]
    if function not in (1, 2, 3, 4, 5, 6, 15, 16):
        raise RequestRefused(ILLEGAL_FUNCTION)
    if len(request) < 5:
        raise RequestRefused(ILLEGAL_VALUE)
    address, count = struct.unpack_from(">HH", request, 1)
    if function <= 4 and 1 <= count <= (125 if function > 2 else 2000):
        data = image.read(_TABLES[function], address, count)
        data = data if function > 2 else pack_bits(data)
        return bytes((function, len(data))) + data
    if function == 5 and count in (0, 0xFF00):
        image.write("coil", address, b"\0\1" if count else b"\0\0")
    elif function == 6:
        image.write("holding", address, request[3:5])
    elif function == 15 and count and len(request) == 6 + (count + 7) // 8:
        image.write("coil", address, unpack_bits(request[6:], count))
    elif function == 16 and count and len(request) == 6 + 2 * count:
        image.write("holding", address, request[6:])
    else:
        raise RequestRefused(ILLEGAL_VALUE)
    return request[:5]


class _Station:
    """What answers to one unit id: usually one device. It has the faults of each."""

    def __init__(self, devices: list[tuple[Binding, Unit[Any]]]) -> None:
        self.units = [unit for _, unit in devices]
        self.free_s = 0.0
        self._images: list[Image] = [ProfileImage(b, unit) for b, unit in devices if not b.profile.is_sunspec]
        if sunspec := [(binding, unit) for binding, unit in devices if binding.profile.is_sunspec]:
            self._images.append(SunSpecImage(sunspec))

    def answer(self, request: bytes) -> tuple[bytes | None, float]:
        """The reply, if there is one, and how late it comes."""
        delay_s, code = 0.0, ILLEGAL_ADDRESS
        for unit in self.units:
            if unit.is_silent:
                return None, 0.0
            if "delay" in unit.faults:
                delay_s = unit.faults["delay"].by_s
            if "busy" in unit.faults:
                code = BUSY
        for image in self._images:
            if code == ILLEGAL_ADDRESS:
                try:
                    return _answer(image, request), delay_s
                except RequestRefused as refused:
                    code = refused.code
        return bytes((request[0] | 0x80, code)), delay_s


class ModbusLine:
    """The devices on one link."""

    def __init__(self, devices: Iterable[tuple[Binding, Unit[Any]]], is_rtu: bool) -> None:
        by_id: dict[int, list[tuple[Binding, Unit[Any]]]] = {}
        for binding, unit in devices:
            by_id.setdefault(binding.unit, []).append((binding, unit))
        self.units = [unit for found in by_id.values() for _, unit in found]
        self._stations = {unit_id: _Station(found) for unit_id, found in by_id.items()}
        self._framer = (FramerRTU if is_rtu else FramerSocket)(DecodePDU(is_server=True))

    def converse(self, received: bytes, send: Callable[[bytes], None]) -> bytes:
        """Answers the whole requests, and returns what is left over."""
        while received:
            used, unit_id, transaction, request = self._framer.decode(received)
            if not used:
                break
            received = received[used:]
            if request and (station := self._stations.get(unit_id)):
                reply, delay_s = station.answer(request)
                if reply is not None:
                    _send_in_order(station, send, self._framer.encode(reply, unit_id, transaction), delay_s)
        return received if len(received) <= _LONGEST_FRAME_BYTES else b""


def _send_in_order(station: _Station, send: Callable[[bytes], None], frame: bytes, delay_s: float) -> None:
    if delay_s or station.free_s:
        loop = asyncio.get_running_loop()
        if delay_s or station.free_s >= loop.time():
            station.free_s = max(station.free_s + 0.001, loop.time() + delay_s)
            loop.call_at(station.free_s, send, frame)
            return
        station.free_s = 0.0
    send(frame)


class _Conversation(asyncio.Protocol):
    def __init__(
        self, line: ModbusLine, open_transports: set[asyncio.Transport], cutters: list[Unit[Any]]
    ) -> None:
        self._line, self._open_transports, self._cutters = line, open_transports, cutters
        self._received = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._open_transports.add(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._open_transports.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        if self._cutters and any("disconnect" in unit.faults for unit in self._cutters):
            self._transport.abort()
        else:
            self._received = self._line.converse(self._received + data, self._send)

    def _send(self, frame: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(frame)


@asynccontextmanager
async def serve_modbus(line: ModbusLine, host: str, port: int) -> AsyncIterator[int]:
    """Yields the port that it listens on."""
    transports: set[asyncio.Transport] = set()
    cutters: list[Unit[Any]] = []  # the units that have had a `disconnect`

    def hang_up() -> None:
        for transport in list(transports):
            transport.abort()

    def on_fault(unit: Unit[Any], fault: str) -> None:
        if fault == "disconnect":
            cutters.append(unit)
        if fault == "disconnect" or (fault == "restart" and len(line.units) == 1):
            hang_up()

    for unit in line.units:
        unit.fault_listeners.append(on_fault)
    server = await asyncio.get_running_loop().create_server(
        lambda: _Conversation(line, transports, cutters), host, port
    )
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        hang_up()
