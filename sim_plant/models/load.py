"""A feeder: a breaker, and the load behind it."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from ...config.schema import Duration, Settings, Share
from ...model import Device, Value
from ..consumer import Consumer, DemandSettings
from ..dynamics import Timer
from ..world import World


class LoadSettings(DemandSettings):
    closed: bool = Field(True, description="The breaker at the start.")
    share: Share = Field(1.0, description="Its share of that input.")
    close_delay_s: Duration = Field(0.2, alias="close_delay", description="From the order to the contacts.")


class Feeder(Consumer[LoadSettings]):
    settings_type = LoadSettings
    fixed_settings = ("closed",)
    own_faults: ClassVar[Mapping[str, type[Settings]]] = {"trip": Settings, "stuck": Settings}

    def __init__(self, device: Device, settings: LoadSettings, world: World) -> None:
        super().__init__(device, settings, world)
        self._close = self._is_closed = settings.closed
        self._closing = Timer(settings.close_delay_s if settings.closed else 0.0)
        self._limit_kw: float | None = None

    def step(self, step_s: float) -> None:
        settings = self.settings
        self._close &= "trip" not in self.faults
        if "stuck" not in self.faults:
            self._is_closed = self._closing.elapsed(self._close, step_s, settings.close_delay_s)
        self._find_demand(settings.share)
        allowed_kw = self._demand_kw if self._limit_kw is None else min(self._demand_kw, self._limit_kw)
        self._draw(allowed_kw if self._is_closed else 0.0)

    def points(self) -> dict[str, Value]:
        limit_kw = self.device.rated_kw if self._limit_kw is None else self._limit_kw
        return {
            "power_kw": self._power_kw,
            "closed": self._is_closed,
            "close": self._close,
            "limit_kw": limit_kw,
        }

    def obey(self, point: str, value: Value) -> None:
        if point == "close":
            self._close = bool(value)
        elif point == "limit_kw" and isinstance(value, float):
            self._limit_kw = max(value, 0.0)

    def truth(self) -> dict[str, float]:
        return {"power_kw": self._power_kw, "closed": self._is_closed}


MODEL = Feeder
