"""Between a point's value and the plain numbers that travel, for any protocol."""

import math
from collections.abc import Sequence

from ..config.profile import PointSettings
from ..model import Form, Value
from .base import Refused, Unknown, name_of


def to_value(raws: Sequence[float], point: PointSettings, form: Form) -> Value | Unknown:
    if not all(map(math.isfinite, raws)):
        return Unknown("the device reports no finite number")
    if form is Form.VECTOR:
        return tuple(scaled(raw, point.scale) for raw in raws)
    if form is Form.FLAG:
        return bool(raws[0]) if raws[0] in (0, 1) else Unknown(f"the device reports {raws[0]} for a flag")
    if point.values:
        return name_of(int(raws[0]), point.values)
    return scaled(raws[0], point.scale)


def to_raws(value: Value, point: PointSettings) -> list[float]:
    if isinstance(value, str):
        if value not in (point.values or ()):
            raise Refused(f"the profile's 'values' do not list '{value}'")
        return [(point.values or {})[value]]
    if isinstance(value, bool):
        return [int(value)]
    numbers = value if isinstance(value, tuple) else (value,)
    if len(numbers) != point.length or not all(map(math.isfinite, numbers)):
        raise Refused(f"{value} is not {point.length} finite number(s)")
    return [number / point.scale for number in numbers]


def scaled(raw: float, scale: float) -> float:
    # Dividing by 1000 gives 0.6 where multiplying by 0.001 gives 0.6000000000000001.
    return raw / (1 / scale) if abs(scale) < 1 else float(raw * scale)
