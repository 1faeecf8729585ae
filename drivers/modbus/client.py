"""One Modbus connection, one request at a time.

pymodbus builds and frames the messages. Matching replies to requests is done here, because its own
client accepts short replies, hides wrong transaction ids and resends writes.
"""

import asyncio
import struct
from typing import cast

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
)

from ...config.links import LinkSettings
from ..base import LinkDown, NoAnswer, Refused

_READS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_ADVICE = {
    1: "the device does not support this function",
    2: "no such register; addresses here are zero-based",
    3: "the device refuses the value or the length",
    4: "the device reports a failure",
}
# Busy, or a gateway that cannot reach the unit: these say nothing about the registers.
_UNAVAILABLE = {
    5: "the device is busy",
    6: "the device is busy",
    10: "no path to the unit",
    11: "no such unit",
}


class ModbusException(Refused):
    def __init__(self, code: int, address: int) -> None:
        super().__init__(f"exception {code} at {address}: {_ADVICE.get(code, 'see the device manual')}")
        self.code = code


class ModbusClient(asyncio.Protocol):
    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._transport: asyncio.Transport | None = None
        self._received = b""
        self._transaction = 0
        self._unit = 0
        self._reply: asyncio.Future[bytes] | None = None

    async def open(self) -> None:
        settings = self._settings
        try:
            async with asyncio.timeout(settings.timeout_s):
                await asyncio.get_running_loop().create_connection(lambda: self, settings.host, settings.port)
        except OSError as error:
            cause = "nothing listens there" if isinstance(error, ConnectionRefusedError) else error.strerror
            raise LinkDown(f"cannot connect to {settings.url}: {cause or 'no answer'}") from None

    async def close(self) -> None:
        if self._transport is not None:
            self._transport.abort()

    async def read(self, unit: int, table: str, address: int, count: int) -> bytes:
        reply = await self._exchange(_READS[table](address=address, count=count, dev_id=unit))
        if len(reply) != 2 + 2 * count or reply[1] != 2 * count:
            raise NoAnswer(f"asked for {count} registers at {address} and got {(len(reply) - 2) // 2}")
        return reply[2:]

    async def write(self, unit: int, address: int, data: bytes) -> None:
        words = struct.unpack(f">{len(data) // 2}H", data)
        reply = await self._exchange(
            WriteMultipleRegistersRequest(address=address, registers=words, dev_id=unit)
        )
        if reply[1:] != struct.pack(">HH", address, len(words)):
            raise NoAnswer(f"the device acknowledged another write than the one to {address}")

    async def _exchange(self, request: ModbusPDU) -> bytes:
        if self._transport is None:
            raise LinkDown(f"{self._settings.url} closed the connection")
        loop = asyncio.get_running_loop()
        self._transaction = request.transaction_id = self._framer.next_transaction_id(self._transaction)
        self._unit = request.dev_id
        self._reply = loop.create_future()
        self._transport.write(self._framer.buildFrame(request))
        timer = loop.call_later(self._settings.timeout_s, self._time_out)
        try:
            reply = await self._reply
        finally:
            timer.cancel()
        if reply[0] == request.function_code | 0x80 and len(reply) == 2:
            if reply[1] in _UNAVAILABLE:
                raise NoAnswer(f"exception {reply[1]}: {_UNAVAILABLE[reply[1]]}")
            raise ModbusException(reply[1], request.address)
        if reply[0] != request.function_code:
            raise NoAnswer(f"asked with function {request.function_code} and got function {reply[0]}")
        return reply

    def _time_out(self) -> None:
        self._fail(NoAnswer(f"unit {self._unit} did not answer within {self._settings.timeout_s:g} s"))

    def _fail(self, error: Exception) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_exception(error)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._fail(LinkDown(f"{self._settings.url} closed the connection"))

    def data_received(self, data: bytes) -> None:
        self._received += data
        while self._received:
            used, unit, transaction, reply = self._framer.decode(self._received)
            if not used:
                return
            self._received = self._received[used:]
            is_ours = reply and (transaction, unit) == (self._transaction, self._unit)
            if is_ours and self._reply is not None and not self._reply.done():
                self._reply.set_result(reply)
