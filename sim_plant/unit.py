"""What every simulated device has."""

import random
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import Field

from ..config.schema import Settings, Share
from ..model import Device, Value
from .world import World

_NOISY_POINTS = ("power_kw", "ghi_w_m2", "wind_m_s")


class UnitSettings(Settings):
    """A device's entry under a scenario's `plant`."""

    model: str | None = Field(None, description="The model that simulates it; default: its kind.")
    bus: str = Field("main", description="The bus that it is connected to.")
    noise: Share = Field(0.002, description="Its sensors' standard deviation, as a share of the reading.")


SettingsT = TypeVar("SettingsT", bound=UnitSettings)


class Unit(ABC, Generic[SettingsT]):
    """Each module in `models` exports one of these as `MODEL`.

    `own_faults` are the faults that the model acts out itself, with the settings of each.
    A scenario's `set` event replaces `settings` in mid-run.
    """

    kind: ClassVar[str]
    settings_type: ClassVar[type[UnitSettings]] = UnitSettings
    own_faults: ClassVar[Mapping[str, type[Settings]]] = {}

    def __init__(self, device: Device, settings: SettingsT, world: World) -> None:
        self.device = device
        self.settings = settings
        self.world = world
        self.bus = world.bus(settings.bus)
        self.faults: dict[str, Any] = {}
        self.random = random.Random(f"{world.seed}:{device.name}")
        self._sensor_noise = random.Random(f"{world.seed}:{device.name}:sensors")
        self._own_points: dict[str, Value] = {}
        self._sensed: dict[str, Value] = {}
        self._sensed_s: float | None = None

    @classmethod
    def inputs_needed(cls, settings: SettingsT) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def step(self, step_s: float) -> None:
        """Advances its physics and injects its power into the bus."""

    @abstractmethod
    def points(self) -> dict[str, Value]:
        """What a real device of its kind could report, setpoints included, without noise."""

    @abstractmethod
    def truth(self) -> dict[str, float]:
        """Its columns in the trace."""

    def totals(self) -> dict[str, float]:
        """Its share of the trace's `site.` columns."""
        return {}

    def obey(self, point: str, value: Value) -> None:
        """Takes a written value. Raises ValueError to refuse it."""

    def write(self, point: str, value: Value) -> None:
        self.obey(point, value)
        self._own_points[point] = value
        self._sensed_s = None

    def sensed(self) -> Mapping[str, Value]:
        """Its points as served. A point that only the profile knows keeps what was last written to it."""
        if self._sensed_s != self.world.time_s:
            self._sensed, self._sensed_s = self._own_points | self.points(), self.world.time_s
            for name in _NOISY_POINTS:
                if (value := self._sensed.get(name)) and isinstance(value, float):
                    self._sensed[name] = value * self._sensor_noise.gauss(1.0, self.settings.noise)
        return self._sensed

    def log_trip(self, cause: str) -> None:
        self.world.log("trip", self.device.name, cause)
