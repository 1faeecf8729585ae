"""A unit's chain of SunSpec models."""

from collections.abc import Sequence
from typing import Any

from ...drivers.base import Binding
from ...drivers.modbus.client import ILLEGAL_ADDRESS
from ...drivers.sunspec.layout import BASES, MARKER
from ..unit import Unit
from .registers import RequestRefused
from .sunspec_models import PARTS, ModelBlock, Part


class SunSpecImage:
    def __init__(self, devices: Sequence[tuple[Binding, Unit[Any]]]) -> None:
        first = devices[0][0]
        base = first.settings.sunspec.base if first.settings.sunspec else None
        self._base = BASES[0] if base is None else base
        common = ModelBlock(1)
        common.put(Mn="gridloop", Md=f"simulated {first.device.kind}", SN=first.device.name, DA=first.unit)
        self._chain: list[tuple[bytearray, ModelBlock | None, Part | None]] = [
            (bytearray(MARKER), None, None),
            (common.data, None, None),
        ]
        for binding, unit in devices:
            part = PARTS[binding.device.kind](binding, unit)
            self._chain += [(block.data, block, part) for block in part.blocks]
        self._chain.append((bytearray(b"\xff\xff\0\0"), None, None))

    def read(self, table: str, address: int, count: int) -> bytes:
        start, found = 2 * (address - self._base), b""
        if table != "holding" or start < 0:
            raise RequestRefused(ILLEGAL_ADDRESS)
        for data, block, part in self._chain:
            if start < len(data):
                if part is not None and block is not None:
                    part.refresh(block)
                found += data[max(0, start) : start + 2 * count]
                if len(found) == 2 * count:
                    return found
            start -= len(data)
        raise RequestRefused(ILLEGAL_ADDRESS)

    def write(self, table: str, address: int, data: bytes) -> None:
        start = 2 * (address - self._base)
        for held, block, part in self._chain if table == "holding" else ():
            if part is not None and block is not None and 0 <= start <= len(held) - len(data):
                return part.write(block, start // 2, data)
            start -= len(held)
        raise RequestRefused(ILLEGAL_ADDRESS)
