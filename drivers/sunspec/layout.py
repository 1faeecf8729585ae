"""Where each point of a SunSpec model lies, from pysunspec2's model definitions."""

import json
import struct
from functools import cache
from importlib.resources import files
from typing import NamedTuple

MARKER = b"SunS"
BASES = (40000, 0, 50000)
END_MODEL = 0xFFFF

# Each type's struct format, and the raw value that means "not implemented".
_TYPES = {
    "int16": (">h", -0x8000),
    "sunssf": (">h", -0x8000),
    "pad": (">h", -0x8000),
    "uint16": (">H", 0xFFFF),
    "enum16": (">H", 0xFFFF),
    "bitfield16": (">H", 0xFFFF),
    "int32": (">i", -0x8000_0000),
    "uint32": (">I", 0xFFFF_FFFF),
    "bitfield32": (">I", 0xFFFF_FFFF),
    "acc32": (">I", 0),
}


class Field(NamedTuple):
    """`offset` counts registers from the model's ID."""

    offset: int
    words: int
    type: str
    factor: str | None

    def unpack(self, data: bytes, first_offset: int = 0) -> int | None:
        form, missing = _TYPES[self.type]
        raw: int = struct.unpack_from(form, data, 2 * (self.offset - first_offset))[0]
        return None if raw == missing else raw

    def pack(self, raw: int | str | None) -> bytes:
        if self.type == "string":
            return str(raw or "").encode()[: 2 * self.words].ljust(2 * self.words, b"\0")
        form, missing = _TYPES[self.type]
        return struct.pack(form, missing if raw is None else raw)


@cache
def model_fields(model_id: int) -> dict[str, Field]:
    definition = json.loads((files("sunspec2") / "models" / "json" / f"model_{model_id}.json").read_bytes())
    fields, offset = {}, 0
    for point in definition["group"]["points"]:
        fields[point["name"]] = Field(offset, point["size"], point["type"], point.get("sf"))
        offset += point["size"]
    return fields


def times_ten_to(raw: float, exponent: int) -> float:
    return float(raw * 10**exponent if exponent >= 0 else raw / 10**-exponent)
