"""Finds a SunSpec inverter's models, then reads and controls it."""

import struct
from typing import Self

from ...model import Setpoint, Value
from ..base import Binding, Decoded, Refused, Unknown, name_of
from ..modbus.client import ModbusClient, ModbusException
from .layout import BASES, END_MODEL, MARKER, model_fields, times_ten_to
from .profile import INVERTER_STATES

_CONTROLS = 123
_MAX_MODELS = 200
# Controls change only when somebody writes them, so they are read back less often than measurements.
_READS_PER_CONTROLS_READ = 10


async def find_models(client: ModbusClient, unit: int) -> dict[int, int]:
    """Each model's address, by its id."""
    for base in BASES:
        try:
            if await client.read(unit, "holding", base, 2) == MARKER:
                break
        except ModbusException:
            continue
    else:
        raise Refused(
            "no SunSpec marker at 40000, 0 or 50000; enable SunSpec on the device, or use a profile"
        )
    models: dict[int, int] = {}
    address = base + 2
    for _ in range(_MAX_MODELS):
        if address > 0xFFFE:
            break
        try:
            model_id, length = struct.unpack(">HH", await client.read(unit, "holding", address, 2))
        except ModbusException:
            break  # some devices have no end marker
        if model_id in (END_MODEL, 0):
            break
        models.setdefault(model_id, address)
        address += 2 + length
    return models


class SunSpecSession:
    def __init__(self, client: ModbusClient, binding: Binding, models: dict[int, int]) -> None:
        self._client = client
        self._unit = binding.unit
        self._rated_kw = binding.device.rated_kw
        self._models = models
        self._inverter = next((model for model in (103, 102, 101) if model in models), 0)
        if not self._inverter:
            raise Refused(f"no inverter model among the device's SunSpec models {sorted(models)}")
        self._controls: Decoded = {}
        self._limit_exponent: int | None = None
        self._reads_until_controls = 0

    @classmethod
    async def discover(cls, client: ModbusClient, binding: Binding) -> Self:
        return cls(client, binding, await find_models(client, binding.unit))

    async def read(self) -> Decoded:
        if self._reads_until_controls <= 0:
            self._controls = await self._read_controls()
            self._reads_until_controls = _READS_PER_CONTROLS_READ
        self._reads_until_controls -= 1
        raws = await self._read_fields(self._inverter, "W", "W_SF", "Hz", "Hz_SF", "WH", "WH_SF", "St")
        state = raws["St"]
        return {
            "power_kw": _scaled(raws, "W", -3),
            "frequency_hz": _scaled(raws, "Hz", 0),
            "energy_kwh": _scaled(raws, "WH", -3),
            "state": _missing("St") if state is None else name_of(state, INVERTER_STATES),
            **self._controls,
        }

    async def _read_controls(self) -> Decoded:
        if _CONTROLS not in self._models:
            return dict.fromkeys(("connect", "limit_kw"), _missing("model 123"))
        raws = await self._read_fields(_CONTROLS, "Conn", "WMaxLimPct", "WMaxLim_Ena", "WMaxLimPct_SF")
        self._limit_exponent = raws["WMaxLimPct_SF"]
        share = 1.0 if raws["WMaxLim_Ena"] == 0 else _scaled(raws, "WMaxLimPct", -2)
        return {
            "connect": _missing("Conn") if raws["Conn"] is None else raws["Conn"] == 1,
            "limit_kw": share if isinstance(share, Unknown) else share * self._rated_kw,
        }

    async def _read_fields(self, model: int, *names: str) -> dict[str, int | None]:
        """One request, so that a value and its scale factor belong together. `names` run upwards."""
        fields = model_fields(model)
        first, last = fields[names[0]], fields[names[-1]]
        words = last.offset + last.words - first.offset
        data = await self._client.read(self._unit, "holding", self._models[model] + first.offset, words)
        return {name: fields[name].unpack(data, first.offset) for name in names}

    async def write(self, point: str, setpoint: Setpoint) -> Value:
        if _CONTROLS not in self._models:
            raise Refused("the device has no SunSpec controls (model 123)")
        self._reads_until_controls = 0
        if point == "connect":
            await self._write_fields(Conn_WinTms=0, Conn_RvrtTms=0, Conn=int(bool(setpoint.value)))
            return setpoint.value
        if self._limit_exponent is None or not isinstance(setpoint.value, float):
            raise Refused("the device has no scale factor for its power limit")
        raw = round(times_ten_to(setpoint.value / self._rated_kw, 2 - self._limit_exponent))
        await self._write_fields(
            WMaxLimPct=raw, WMaxLimPct_WinTms=0, WMaxLimPct_RvrtTms=0, WMaxLimPct_RmpTms=0, WMaxLim_Ena=1
        )
        return times_ten_to(raw, self._limit_exponent - 2) * self._rated_kw

    async def _write_fields(self, **raws: int) -> None:
        fields = model_fields(_CONTROLS)
        try:
            data = b"".join(fields[name].pack(raw) for name, raw in raws.items())
        except struct.error:
            raise Refused(f"{raws} does not fit the device's registers") from None
        await self._client.write(self._unit, self._models[_CONTROLS] + fields[next(iter(raws))].offset, data)


def _missing(name: str) -> Unknown:
    return Unknown(f"the device does not report SunSpec {name}")


def _scaled(raws: dict[str, int | None], name: str, extra_exponent: int) -> float | Unknown:
    raw, exponent = raws[name], raws[f"{name}_SF"]
    if raw is None or exponent is None or abs(exponent) > 10:
        return _missing(name)
    return times_ten_to(raw, exponent + extra_exponent)
