"""A Modbus device that can misbehave. It shares no code with gridloop or pymodbus."""

import asyncio
import struct
from collections import defaultdict
from typing import NamedTuple


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def words(form, *values):
    data = struct.pack(">" + form, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


class Request(NamedTuple):
    time_s: float
    unit: int
    function: int
    address: int
    count: int
    values: tuple
    transaction: int

    @property
    def is_write(self):
        return self.function > 4

    def touches(self, address):
        return self.address <= address < self.address + self.count


class WireDevice:
    """Set `quirk` to a function of the request. It returns None to behave, an exception code, SILENT, or
    a whole PDU. `lateness` gives seconds by request, and `garble` changes a frame's bytes.
    """

    SILENT = object()

    def __init__(self, rtu=False):
        self.rtu = rtu
        self.holding, self.input = defaultdict(int), defaultdict(int)
        self.coils, self.discrete = defaultdict(int), defaultdict(int)
        self.quirk = lambda request: None
        self.lateness = lambda request: 0
        self.garble = lambda request, frame: frame
        self.requests = []
        self.connected_s = []
        self.open_writers = []
        self.dead_writers = []
        self.most_at_once = 0
        self.port = 0
        self._free_s = defaultdict(float)

    def put(self, address, form, *values):
        self.holding.update(enumerate(words(form, *values), address))

    @property
    def url(self):
        return f"{'rtu+tcp' if self.rtu else 'tcp'}://127.0.0.1:{self.port}"

    def writes(self, address=None):
        return [r for r in self.requests if r.is_write and (address is None or r.touches(address))]

    def written(self):
        return [(request.address, *request.values) for request in self.writes()]

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]

    def hang_up(self):
        for writer in self.open_writers:
            writer.transport.abort()

    def stop(self):
        self._server.close()
        self.hang_up()

    async def _serve(self, reader, writer):
        loop = asyncio.get_running_loop()
        self.connected_s.append(loop.time())
        self.open_writers.append(writer)
        self.most_at_once = max(self.most_at_once, len(self.open_writers))
        try:
            while True:
                request = await self._next_request(reader, loop)
                if writer not in self.dead_writers:
                    self.requests.append(request)
                    self._reply(request, writer, loop)
        except (asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            self.open_writers.remove(writer)
            writer.close()

    async def _next_request(self, reader, loop):
        head = b"\0\0" if self.rtu else await reader.readexactly(6)
        frame = await reader.readexactly(6)
        unit, function, address, count = struct.unpack(">BBHH", frame)
        values = ()
        if function in (5, 6):
            count, values = 1, (count if function == 6 else int(count == 0xFF00),)
        elif function in (15, 16):
            frame += await reader.readexactly(1)
            frame += (data := await reader.readexactly(frame[-1]))
            bits = tuple(int.from_bytes(data, "little") >> n & 1 for n in range(count))
            values = bits if function == 15 else struct.unpack(f">{count}H", data)
        if self.rtu:
            assert await reader.readexactly(2) == crc(frame)
        return Request(loop.time(), unit, function, address, count, values, int.from_bytes(head[:2]))

    def _reply(self, request, writer, loop):
        pdu = self.quirk(request)
        if pdu is self.SILENT:
            return
        if pdu is None:
            pdu = self.behave(request)
        elif isinstance(pdu, int):
            pdu = bytes((request.function | 0x80, pdu))
        body = bytes([request.unit]) + pdu
        frame = (
            body + crc(body) if self.rtu else struct.pack(">HHH", request.transaction, 0, len(body)) + body
        )
        frame = self.garble(request, frame)
        late_s = self.lateness(request)
        if not late_s and not (self.rtu and self._free_s[request.unit] > loop.time()):
            writer.write(frame)
            return
        # A serial unit answers in order, and its converter tells whoever is connected by then.
        due_s = self._free_s[request.unit] = max(self._free_s[request.unit] + 0.01, loop.time() + late_s)
        loop.call_at(due_s, lambda: [w.write(frame) for w in self.open_writers if self.rtu or w is writer])

    def behave(self, request):
        function, addresses = request.function, range(request.address, request.address + request.count)
        table = {1: self.coils, 2: self.discrete, 4: self.input, 5: self.coils, 15: self.coils}.get(
            function, self.holding
        )
        if request.is_write:
            table.update(zip(addresses, request.values, strict=True))
            return self.acknowledgement(request)
        if function > 2:
            data = b"".join(table[address].to_bytes(2) for address in addresses)
        else:
            bits = sum(table[address] << n for n, address in enumerate(addresses))
            data = bits.to_bytes((request.count + 7) // 8, "little")
        return bytes((function, len(data))) + data

    def acknowledgement(self, request):
        echoed = {5: 0xFF00 * request.values[0], 6: request.values[0]}.get(request.function, request.count)
        return struct.pack(">BHH", request.function, request.address, echoed)
