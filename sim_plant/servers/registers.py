"""A simulated unit's registers, laid out by its profile."""

from typing import Any, Protocol

from ...drivers.base import Binding, Refused, Unknown
from ...drivers.modbus.codec import Codec
from ..unit import Unit

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4


class RequestRefused(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Image(Protocol):
    def read(self, table: str, address: int, count: int) -> bytes: ...

    def write(self, address: int, data: bytes) -> None: ...


class ProfileImage:
    """Registers between points read as 0. A point that the model lacks reads as unknown where it can."""

    def __init__(self, binding: Binding, unit: Unit[Any]) -> None:
        self._unit = unit
        self._points = binding.profile.registers
        self._codecs = {
            name: Codec(point, binding.profile.specs[name].form) for name, point in self._points.items()
        }

    def _touched(self, table: str, address: int, count: int) -> list[str]:
        names = [
            name
            for name, point in self._points.items()
            if point.table == table
            and point.address < address + count
            and address < point.address + point.words
        ]
        if not names:
            raise RequestRefused(ILLEGAL_ADDRESS)
        return names

    def read(self, table: str, address: int, count: int) -> bytes:
        data = bytearray(2 * count)
        for name in self._touched(table, address, count):
            start = 2 * (self._points[name].address - address)
            inside = self._encoded(name)[max(0, -start) : len(data) - start]
            data[max(0, start) : max(0, start) + len(inside)] = inside
        return bytes(data)

    def _encoded(self, name: str) -> bytes:
        codec, value = self._codecs[name], self._unit.sensed().get(name)
        if value is None:
            return codec.encode_unknown() or bytes(2 * self._points[name].words)
        try:
            return codec.encode(value)
        except Refused:
            if unknown := codec.encode_unknown():
                return unknown
            if isinstance(value, str):  # a state that the profile has no name for
                return b"\xff\xff" * self._points[name].words
            raise RequestRefused(DEVICE_FAILURE) from None

    def write(self, address: int, data: bytes) -> None:
        values = {}
        for name in self._touched("holding", address, len(data) // 2):
            point = self._points[name]
            start = 2 * (point.address - address)
            if not point.writable or start < 0 or start + 2 * point.words > len(data):
                raise RequestRefused(ILLEGAL_ADDRESS)
            if isinstance(value := self._codecs[name].decode(data[start : start + 2 * point.words]), Unknown):
                raise RequestRefused(ILLEGAL_VALUE)
            values[name] = value
        try:
            for name, value in values.items():
                self._unit.write(name, value)
        except ValueError:
            raise RequestRefused(ILLEGAL_VALUE) from None
