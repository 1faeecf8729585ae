"""Between a profile's point and its bytes on the wire."""

import struct

from ...config.profile import REGISTER_WORDS, ModbusPoint
from ...model import Form, Value
from ..base import Refused, Unknown
from ..scaling import to_raws, to_value

_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}


class Codec:
    def __init__(self, point: ModbusPoint, form: Form) -> None:
        self._point = point
        self._form = form
        self._size = 2 * REGISTER_WORDS[point.type]
        self._struct = struct.Struct(f">{point.length}{_FORMATS[point.type]}")
        self._invalid = {(raw % 256**self._size).to_bytes(self._size, "big") for raw in point.invalid}

    def decode(self, data: bytes) -> Value | Unknown:
        data = self._reordered(data)
        if self._invalid:
            for start in range(0, len(data), self._size):
                if (element := data[start : start + self._size]) in self._invalid:
                    return Unknown(f"the device reports 0x{element.hex().upper()}, which means unknown")
        return to_value(self._struct.unpack(data), self._point, self._form)

    def encode(self, value: Value) -> bytes:
        raws = to_raws(value, self._point)
        try:
            packed = self._struct.pack(*(raws if self._point.type.startswith("float") else map(round, raws)))
        except (struct.error, OverflowError):
            raise Refused(
                f"{value} does not fit a {self._point.type} at scale {self._point.scale:g}"
            ) from None
        return self._reordered(packed)

    def encode_unknown(self) -> bytes | None:
        return self._reordered(min(self._invalid) * self._point.length) if self._invalid else None

    def _reordered(self, data: bytes) -> bytes:
        if self._point.word_order == "big":
            return data
        return b"".join(
            data[start + word : start + word + 2]
            for start in range(0, len(data), self._size)
            for word in range(self._size - 2, -1, -2)
        )
