"""A simulated inverter's SunSpec registers: models 1, 103, 120 and 123."""

import math
from typing import Any

from ...drivers.base import Binding
from ...drivers.sunspec.layout import BASES, MARKER, model_fields, times_ten_to
from ...drivers.sunspec.profile import INVERTER_STATES
from ..unit import Unit
from .registers import ILLEGAL_ADDRESS, ILLEGAL_VALUE, RequestRefused

_MODELS = (1, 103, 120, 123)
_BASE = BASES[0]
_PV_SYSTEM = 4
_LIMIT_EXPONENT = -1
# As delivered, a limit lapses after a minute unless the controller turns the timer off.
_FACTORY_REVERT_S = 60
_WRITABLE = ("Conn_WinTms", "WMaxLim_Ena")


class SunSpecImage:
    def __init__(self, binding: Binding, unit: Unit[Any]) -> None:
        self._unit = unit
        self._rated_kw = binding.device.rated_kw
        self._data = bytearray(MARKER)
        self._starts: dict[int, int] = {}
        for model in _MODELS:
            fields = model_fields(model).values()
            self._starts[model] = len(self._data) // 2
            self._data += b"".join(field.pack(None) for field in fields)
            self._put(model, ID=model, L=sum(field.words for field in fields) - 2)
        self._data += b"\xff\xff\0\0"
        self._exponent = math.ceil(math.log10(1200 * self._rated_kw / 0x7FFF))
        self._put(1, Mn="gridloop", Md="simulated inverter", SN=binding.device.name, DA=binding.unit)
        self._put(103, W_SF=self._exponent, Hz_SF=-2, WH_SF=self._exponent)
        self._put(120, DERTyp=_PV_SYSTEM, WRtg=self._raw(self._rated_kw), WRtg_SF=self._exponent)
        self._put(123, Conn_WinTms=0, Conn_RvrtTms=0, WMaxLimPct_WinTms=0, WMaxLimPct_RmpTms=0, WMaxLim_Ena=0)
        self._put(123, WMaxLimPct=1000, WMaxLimPct_SF=_LIMIT_EXPONENT, WMaxLimPct_RvrtTms=_FACTORY_REVERT_S)

    def _raw(self, kilo: float) -> int:
        return round(times_ten_to(kilo, 3 - self._exponent))

    def _put(self, model: int, **raws: int | str) -> None:
        fields, start = model_fields(model), self._starts[model]
        for name, raw in raws.items():
            field = fields[name]
            self._data[2 * (start + field.offset) : 2 * (start + field.offset + field.words)] = field.pack(
                raw
            )

    def _control(self, name: str) -> int | None:
        return model_fields(123)[name].unpack(bytes(self._data), -self._starts[123])

    def read(self, table: str, address: int, count: int) -> bytes:
        start = 2 * (address - _BASE)
        if table != "holding" or start < 0 or start + 2 * count > len(self._data):
            raise RequestRefused(ILLEGAL_ADDRESS)
        self._refresh()
        return bytes(self._data[start : start + 2 * count])

    def _refresh(self) -> None:
        sensed: Any = self._unit.sensed()
        self._put(
            103,
            W=self._raw(sensed["power_kw"]),
            Hz=round(100 * sensed["frequency_hz"]),
            WH=self._raw(sensed["energy_kwh"]) % 2**32,
            St=INVERTER_STATES[sensed["state"]],
        )
        self._put(123, Conn=int(sensed["connect"]))
        if sensed.get("limit_lapsed"):
            self._put(123, WMaxLim_Ena=0)

    def write(self, address: int, data: bytes) -> None:
        fields, start = model_fields(123), address - _BASE
        first = start - self._starts[123]
        offsets = range(first, first + len(data) // 2)
        if offsets[0] < fields[_WRITABLE[0]].offset or offsets[-1] > fields[_WRITABLE[1]].offset:
            raise RequestRefused(ILLEGAL_ADDRESS)
        self._refresh()
        before = bytes(self._data)
        self._data[2 * start : 2 * start + len(data)] = data
        connect, enable, percent = (self._control(name) for name in ("Conn", "WMaxLim_Ena", "WMaxLimPct"))
        if connect not in (0, 1) or enable not in (0, 1) or percent is None or percent > 1000:
            self._data[:] = before
            raise RequestRefused(ILLEGAL_VALUE)
        if fields["Conn"].offset in offsets:
            self._unit.write("connect", bool(connect))
        if offsets[-1] >= fields["WMaxLimPct"].offset:
            share = times_ten_to(percent, _LIMIT_EXPONENT - 2) if enable else 1.0
            self._unit.write("revert_s", float(self._control("WMaxLimPct_RvrtTms") or 0))
            self._unit.write("limit_kw", share * self._rated_kw)
