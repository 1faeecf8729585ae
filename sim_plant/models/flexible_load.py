"""A load that gives up a share of its demand on request, as heating or lighting can."""

from pydantic import Field

from ...config.schema import NonNegative, Share
from ...model import Device, Value
from ..unit import Unit, UnitSettings
from ..world import World


class FlexibleLoadSettings(UnitSettings):
    demand_kw: NonNegative | None = Field(None, description="A constant demand; default: its rating.")
    input: str | None = Field(None, description="An input that gives its demand instead, in kW.")
    max_curtail: Share = Field(1.0, description="It gives up no more than this share, whatever is asked.")


class FlexibleLoad(Unit[FlexibleLoadSettings]):
    kind = "load"
    settings_type = FlexibleLoadSettings

    def __init__(self, device: Device, settings: FlexibleLoadSettings, world: World) -> None:
        super().__init__(device, settings, world)
        self._curtail = self._demand_kw = self._power_kw = 0.0

    @classmethod
    def inputs_needed(cls, settings: FlexibleLoadSettings) -> tuple[str, ...]:
        return () if settings.input is None else (settings.input,)

    def step(self, step_s: float) -> None:
        name, constant_kw = self.settings.input, self.settings.demand_kw
        constant_kw = self.device.rated_kw if constant_kw is None else constant_kw
        self._demand_kw = constant_kw if name is None else max(0.0, self.world.input(name))
        served = 1 - min(self._curtail, self.settings.max_curtail)
        self._power_kw = self._demand_kw * served if self.bus.is_live else 0.0
        self.bus.inject(-self._power_kw)

    def points(self) -> dict[str, Value]:
        return {"power_kw": self._power_kw, "demand_kw": self._demand_kw, "curtail": self._curtail}

    def obey(self, point: str, value: Value) -> None:
        if point == "curtail" and isinstance(value, float):
            self._curtail = min(max(value, 0.0), 1.0)

    def truth(self) -> dict[str, float]:
        return {"power_kw": self._power_kw, "demand_kw": self._demand_kw}

    def totals(self) -> dict[str, float]:
        return {"load_kw": self._power_kw, "demand_kw": self._demand_kw}


MODEL = FlexibleLoad
