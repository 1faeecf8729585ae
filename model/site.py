"""A device as controllers and the arbiter see it: no addresses, no protocol."""

from collections.abc import Mapping
from dataclasses import dataclass

from .kinds import PointSpec


@dataclass(frozen=True, slots=True)
class Device:
    """`points` are those its profile offers, with limits in the points' own units. No rating is 0."""

    name: str
    kind: str
    points: Mapping[str, PointSpec]
    rated_kw: float = 0.0
    capacity_kwh: float = 0.0
