"""Reads and writes one device by its profile."""

import struct
from collections.abc import Mapping

from ...model import Value
from ..base import Binding, Decoded, Periods, Refused, Unknown
from ..scaling import MOST_EXPONENT, times_ten_to
from .blocks import Block, Span, plan_blocks, split_block
from .client import MAX_WRITE_WORDS, ModbusClient, ModbusException
from .codec import FORMATS, Codec

_NO_FACTOR = Unknown("the device reports no usable scale factor")


def show_registers(table: str, address: int, data: bytes) -> str:
    return f"{table} {address}: {data.hex(' ', 2).upper()}"


class BlockDecoder:
    """Plain numbers, which are most points, come out of one `unpack`. The others go through their codecs."""

    def __init__(self, block: Block, codecs: Mapping[str, Codec]) -> None:
        self.block = block
        self.data = b""
        self.places: dict[str, tuple[Codec, slice]] = {}
        self._plain: list[tuple[str, frozenset[float], float, float]] = []
        self._others: list[str] = []
        self._factors: list[tuple[str, int]] = []
        layout, end = ">", 0
        for span in block.spans:
            codec, start = codecs[span.name], 2 * (codecs[span.name].point.address - block.address)
            self.places[span.name] = codec, slice(start, start + 2 * codec.point.words)
            if (factor_at := codec.point.scale_factor_at) is not None:
                self._factors.append((span.name, 2 * (factor_at - block.address)))
            if start >= end and (sentinels := codec.plain_sentinels()) is not None:
                layout += f"{start - end}x{FORMATS[codec.point.type]}"
                end = start + 2 * codec.point.words
                self._plain.append((span.name, sentinels, codec.scaling.factor, codec.scaling.divisor))
            else:
                self._others.append(span.name)
        self._unpack = struct.Struct(layout).unpack_from

    def decode(self, data: bytes, decoded: Decoded) -> None:
        self.data = data
        others = self._others
        for (name, sentinels, factor, divisor), raw in zip(self._plain, self._unpack(data)):  # noqa: B905
            decoded[name] = value = raw * factor / divisor + 0.0
            if raw in sentinels or value - value:  # NaN and infinity leave NaN
                others = [*others, name]
        for name in others:
            codec, place = self.places[name]
            decoded[name] = codec.decode(data[place])
        for name, start in self._factors:
            if isinstance(number := decoded[name], float):
                exponent = int.from_bytes(data[start : start + 2], signed=True)
                is_usable = abs(exponent) <= MOST_EXPONENT
                decoded[name] = times_ten_to(number, exponent) if is_usable else _NO_FACTOR


class ProfileSession:
    def __init__(self, client: ModbusClient, binding: Binding) -> None:
        self._client = client
        self._unit = binding.unit
        self._max_block = binding.max_block
        self._write_function = binding.write_function
        points, specs = binding.profile.registers, binding.profile.specs
        self._codecs = {name: Codec(point, specs[name].form) for name, point in points.items()}
        self._groups: dict[float, list[BlockDecoder]] = {}
        for period_s, names in binding.poll_groups().items():
            spans = (Span(points[n].table, *points[n].span, n) for n in names)
            blocks = plan_blocks(spans, self._max_block, binding.profile.settings.max_gap)
            self._groups[period_s] = [BlockDecoder(block, self._codecs) for block in blocks]

    async def read(self, periods: Periods) -> Decoded:
        decoded: Decoded = {}
        for period_s in periods:
            decoders, at = self._groups[period_s], 0
            while at < len(decoders):
                decoder = decoders[at]
                table, address, words, spans = decoder.block
                try:
                    if words <= self._max_block:
                        data = await self._client.read(self._unit, table, address, words)
                    else:
                        data = await self._read_vector(spans[0])
                except ModbusException as error:
                    # Some devices answer a gap with exception 4, so that splits the block too.
                    if len(spans) > 1 and (error.blames_the_span or error.code == 4):
                        halves = split_block(decoder.block)
                        decoders[at : at + 1] = [BlockDecoder(half, self._codecs) for half in halves]
                        continue
                    decoder.data = b""
                    decoded.update({span.name: Unknown(str(error)) for span in spans})
                else:
                    decoder.decode(data, decoded)
                at += 1
        return decoded

    async def _read_vector(self, span: Span) -> bytes:
        step = self._whole_elements(span.name, self._max_block)
        parts = [
            await self._client.read(self._unit, span.table, span.address + done, min(step, span.words - done))
            for done in range(0, span.words, step)
        ]
        return b"".join(parts)

    def _whole_elements(self, point: str, most_words: int) -> int:
        element_words = self._codecs[point].point.indivisible_words
        return max(1, most_words // element_words) * element_words

    def raw(self) -> dict[str, str]:
        return {
            name: show_registers(codec.point.table, codec.point.address, decoder.data[place])
            for decoders in self._groups.values()
            for decoder in decoders
            for name, (codec, place) in decoder.places.items()
            if decoder.data
        }

    def _encoded(self, point: str, value: Value) -> tuple[bytes, Value]:
        codec = self._codecs[point]
        data = codec.encode(value)
        if isinstance(rounded := codec.decode(data), Unknown):
            raise Refused(f"{value} would be written as a pattern that means unknown")
        return data, rounded

    async def rounded(self, point: str, value: Value) -> Value:
        return self._encoded(point, value)[1]

    async def write(self, point: str, value: Value, revert_s: float = 0.0) -> Value:
        (data, rounded), at = self._encoded(point, value), self._codecs[point].point
        step = self._whole_elements(point, min(self._max_block, MAX_WRITE_WORDS))
        for done in range(0, at.words, step):
            part = self._unit, at.address + done, data[2 * done : 2 * (done + step)], self._write_function
            if at.table == "coil":
                await self._client.write_coils(*part)
            else:
                await self._client.write(*part, divisible=at.indivisible_words == 1)
        return rounded
