"""What every simulated device has."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import Field

from ..config.schema import Settings, Share
from ..model import KINDS, Device, Form, Value
from .faults import ActiveFaults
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
    A scenario's `set` event replaces `settings` in mid-run, but for `fixed_settings`, which are read once.
    """

    kind: ClassVar[str]
    settings_type: ClassVar[type[UnitSettings]] = UnitSettings
    own_faults: ClassVar[Mapping[str, type[Settings]]] = {}
    fixed_settings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, device: Device, settings: SettingsT, world: World) -> None:
        self.device = device
        self.settings = settings
        self.world = world
        self.bus = world.bus(settings.bus)
        self.faults: dict[str, Any] = ActiveFaults(self._begin_fault)
        self.fault_listeners: list[Callable[[Unit[Any], str], None]] = []
        self.life_signs: set[str] = set()
        self._silent_until_s = 0.0
        self._frozen: Mapping[str, Value] = {}
        self._before_writes: dict[str, Value | None] = {}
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
        if self.has_fault("ignored_write", point):
            return
        if point not in self._before_writes:
            self._before_writes[point] = self.points().get(point)
        self.obey(point, value)
        self._own_points[point] = value
        self._sensed_s = None

    def forget_writes(self) -> None:
        """What a restart does: its kind's setpoints, and its revert timer, are as before the first write."""
        for point, value in self._before_writes.items():
            if value is not None and (point in KINDS[self.kind].points or point == "revert_s"):
                with suppress(ValueError):
                    self.obey(point, value)
        self._own_points.clear()

    @property
    def is_silent(self) -> bool:
        return "offline" in self.faults or self.world.time_s < self._silent_until_s

    def has_fault(self, fault: str, point: str) -> bool:
        return fault in self.faults and self.faults[fault].affects(point)

    def _begin_fault(self, fault: str, settings: Any) -> None:
        if fault == "frozen":
            self._frozen = dict(self.sensed())
        elif fault == "restart":
            self._silent_until_s = self.world.time_s + settings.takes_s
            self.forget_writes()
        self._sensed_s = None
        for listener in self.fault_listeners:
            listener(self, fault)

    def sensed(self) -> Mapping[str, Value]:
        """Its points as served. A point that only the profile knows keeps what was last written to it."""
        if self._sensed_s != self.world.time_s:
            self._sensed, self._sensed_s = self._own_points | self.points(), self.world.time_s
            for name in _NOISY_POINTS:
                if (value := self._sensed.get(name)) and isinstance(value, float):
                    self._sensed[name] = value * self._sensor_noise.gauss(1.0, self.settings.noise)
            for name in self.life_signs:
                self._sensed.setdefault(name, self._life_sign(name))
            if self.faults:
                self._spoil(self._sensed)
        return self._sensed

    def _life_sign(self, point: str) -> Value:
        count = int(self.world.time_s) % 100
        return bool(count % 2) if self.device.points[point].form is Form.FLAG else float(count)

    def _spoil(self, sensed: dict[str, Value]) -> None:
        """Setpoints are spared, unless the fault names them."""
        for name, spec in self.device.points.items():
            for fault in ("frozen", "sentinel"):
                if self.has_fault(fault, name) and (not spec.writable or self.faults[fault].points):
                    sensed.pop(name, None)
                    if fault == "frozen" and name in self._frozen:
                        sensed[name] = self._frozen[name]

    def log_trip(self, cause: str) -> None:
        self.world.log("trip", self.device.name, cause)
