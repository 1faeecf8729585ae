"""Where each point of a SunSpec model lies, from pysunspec2's model definitions."""

import json
import math
import struct
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ..scaling import MOST_EXPONENT, times_ten_to

MARKER = b"SunS"
BASES = (40000, 0, 50000)
END_MODEL = 0xFFFF

Raws = Mapping[str, float | None]
"""A model's fields by name, unscaled. None is 'not implemented'."""

# Each numeric type's struct format, and the raw value that means "not implemented".
NUMBER_TYPES: Mapping[str, tuple[str, float]] = {
    **dict.fromkeys(("int16", "sunssf", "pad"), ("h", -(2**15))),
    **dict.fromkeys(("uint16", "enum16", "bitfield16", "count"), ("H", 2**16 - 1)),
    **dict.fromkeys(("uint32", "enum32", "bitfield32"), ("I", 2**32 - 1)),
    "int32": ("i", -(2**31)),
    "int64": ("q", -(2**63)),
    "uint64": ("Q", 2**64 - 1),
    "acc16": ("H", 0),
    "acc32": ("I", 0),
    "acc64": ("Q", 0),
    "float32": ("f", math.nan),
}


class Model(NamedTuple):
    """One link of a device's chain. `length` is the device's own, and leaves out the ID and itself."""

    id: int
    address: int
    length: int


class Field(NamedTuple):
    """`offset` counts registers from the model's ID."""

    offset: int
    words: int
    type: str
    factor: str | None

    def unpack(self, data: bytes, first_offset: int = 0) -> float | None:
        form, missing = NUMBER_TYPES[self.type]
        raw: float = struct.unpack_from(f">{form}", data, 2 * (self.offset - first_offset))[0]
        return None if raw == missing or not math.isfinite(raw) else raw

    def text(self, data: bytes) -> str | None:
        held = data[2 * self.offset : 2 * (self.offset + self.words)].partition(b"\0")[0]
        return held.decode(errors="replace") or None

    def pack(self, raw: float | str | None) -> bytes:
        if self.type == "string":
            return str(raw or "").encode()[: 2 * self.words].ljust(2 * self.words, b"\0")
        form, missing = NUMBER_TYPES[self.type]
        return struct.pack(f">{form}", missing if raw is None else raw)


@cache
def model_fields(model_id: int) -> dict[str, Field]:
    """The model's fixed part."""
    definition = json.loads((files("sunspec2") / "models" / "json" / f"model_{model_id}.json").read_bytes())
    fields, offset = {}, 0
    for point in definition["group"]["points"]:
        fields[point["name"]] = Field(offset, point["size"], point["type"], point.get("sf"))
        offset += point["size"]
    return fields


def exponent_of(model_id: int, raws: Raws, name: str) -> int | None:
    factor = model_fields(model_id)[name].factor
    exponent = 0 if factor is None else raws.get(factor)
    return None if exponent is None or abs(exponent) > MOST_EXPONENT else int(exponent)


def scaled(model_id: int, raws: Raws, name: str, extra_exponent: int = 0) -> float | None:
    raw, exponent = raws.get(name), exponent_of(model_id, raws, name)
    return None if raw is None or exponent is None else times_ten_to(raw, exponent + extra_exponent)


def decode_model(model_id: int, data: bytes) -> dict[str, float | str | None]:
    """Every field that `data`, which starts at the model's ID, holds; scaled."""
    fields = {n: f for n, f in model_fields(model_id).items() if 2 * (f.offset + f.words) <= len(data)}
    raws = {name: field.unpack(data) for name, field in fields.items() if field.type in NUMBER_TYPES}
    return {
        name: field.text(data) if field.type == "string" else scaled(model_id, raws, name)
        for name, field in fields.items()
        if field.type != "pad"
    }
