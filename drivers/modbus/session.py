"""Reads and writes one device by its profile."""

from ...model import Setpoint, Value
from ..base import Binding, Decoded, Refused, Unknown
from .blocks import Block, Span, plan_blocks
from .client import ModbusClient, ModbusException
from .codec import Codec

_MAX_WRITE_WORDS = 123


class ProfileSession:
    def __init__(self, client: ModbusClient, binding: Binding) -> None:
        self._client = client
        self._unit = binding.unit
        self._points = binding.profile.registers
        specs = binding.profile.specs
        self._codecs = {name: Codec(point, specs[name].form) for name, point in self._points.items()}
        spans = (Span(p.table, p.address, p.words, name) for name, p in self._points.items() if p.readable)
        self._max_block = binding.profile.settings.max_block
        self._blocks = plan_blocks(spans, self._max_block)

    async def read(self) -> Decoded:
        decoded: Decoded = {}
        for block in list(self._blocks):
            await self._read_block(block, decoded)
        return decoded

    async def _read_block(self, block: Block, decoded: Decoded) -> None:
        try:
            data = b""
            # Only a vector longer than one request takes more than one turn here.
            for done in range(0, block.words, self._max_block):
                count = min(self._max_block, block.words - done)
                data += await self._client.read(self._unit, block.table, block.address + done, count)
        except ModbusException as error:
            if error.code in (2, 3) and len(block.spans) > 1:
                for half in self._split(block):
                    await self._read_block(half, decoded)
            else:
                decoded.update({span.name: Unknown(str(error)) for span in block.spans})
            return
        for span in block.spans:
            start = 2 * (span.address - block.address)
            decoded[span.name] = self._codecs[span.name].decode(data[start : start + 2 * span.words])

    def _split(self, block: Block) -> list[Block]:
        """Some devices refuse a read that crosses a gap, so halve the block, for good."""
        middle = len(block.spans) // 2
        halves = [*plan_blocks(block.spans[:middle]), *plan_blocks(block.spans[middle:])]
        position = self._blocks.index(block)
        self._blocks[position : position + 1] = halves
        return halves

    async def write(self, point: str, setpoint: Setpoint) -> Value:
        codec = self._codecs[point]
        data = codec.encode(setpoint.value)
        rounded = codec.decode(data)
        if isinstance(rounded, Unknown):
            raise Refused(f"{setpoint.value} would be written as the pattern that means unknown")
        if len(data) > 2 * _MAX_WRITE_WORDS:
            raise Refused(f"one write carries at most {_MAX_WRITE_WORDS} registers")
        await self._client.write(self._unit, self._points[point].address, data)
        return rounded
