"""Finds the chain of SunSpec models in a unit."""

import struct

from ..base import NoAnswer, Refused, Silence
from ..modbus.client import ILLEGAL_FUNCTION, ModbusClient, ModbusException
from .layout import BASES, END_MODEL, MARKER, Model

_MOST_MODELS = 200


class Discovery:
    def __init__(self, client: ModbusClient) -> None:
        self._client = client
        self._silent_at: dict[int, int] = {}

    async def run(self, unit: int, base: int | None = None) -> list[Model]:
        address = await self._find_marker(unit, BASES if base is None else (base,)) + 2
        models: list[Model] = []
        while address < 0xFFFF and len(models) < _MOST_MODELS and (model := await self._model(unit, address)):
            models.append(model)
            address += 2 + model.length
        return models

    def has_begun(self, unit: int) -> bool:
        """Whether the unit fell silent within its chain, so that a second run may finish."""
        return unit in self._silent_at

    async def _find_marker(self, unit: int, bases: tuple[int, ...]) -> int:
        for base in bases:
            try:
                if await self._client.read(unit, "holding", base, 2) == MARKER:
                    return base
            except ModbusException as error:
                if error.code == ILLEGAL_FUNCTION:
                    break
        raise Refused(
            f"unit {unit} answers, but has no SunSpec marker at {' or '.join(map(str, bases))}; "
            "enable SunSpec on the device, try another unit id, or write a profile"
        )

    async def _model(self, unit: int, address: int) -> Model | None:
        """Some devices have no end marker, and refuse a read past their last model or ignore it."""
        try:
            model_id, length = struct.unpack(">HH", await self._client.read(unit, "holding", address, 2))
        except ModbusException as error:
            if error.blames_the_span:
                return None
            raise NoAnswer(str(error)) from None
        except Silence:
            # One silence may be chance, and a chain cut short would lose the controls.
            if self._silent_at.get(unit) == address:
                return None
            self._silent_at[unit] = address
            raise
        is_end = model_id in (END_MODEL, 0) or address + 2 + length > 0x10000
        return None if is_end else Model(model_id, address, length)
