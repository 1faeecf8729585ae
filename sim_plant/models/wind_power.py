"""A wind farm that gives whatever power an input says. It has no rotor, so it suits steps of minutes."""

from pydantic import Field

from ...model import Device, Value
from ..dynamics import clamp
from ..unit import Unit, UnitSettings
from ..world import World


class WindPowerSettings(UnitSettings):
    input: str = Field("wind_kw", description="The input that gives its power, in kW.")


class WindPower(Unit[WindPowerSettings]):
    kind = "wind"
    settings_type = WindPowerSettings

    def __init__(self, device: Device, settings: WindPowerSettings, world: World) -> None:
        super().__init__(device, settings, world)
        self._power_kw = 0.0

    @classmethod
    def inputs_needed(cls, settings: WindPowerSettings) -> tuple[str, ...]:
        return (settings.input,)

    def step(self, step_s: float) -> None:
        available_kw = clamp(self.world.input(self.settings.input), 0.0, self.device.rated_kw)
        self._power_kw = available_kw if self.bus.is_live else 0.0
        self.bus.inject(self._power_kw)

    def points(self) -> dict[str, Value]:
        return {"power_kw": self._power_kw, "state": "running" if self.bus.is_live else "stopped"}

    def truth(self) -> dict[str, float]:
        return {"power_kw": self._power_kw}

    def totals(self) -> dict[str, float]:
        return {"wind_kw": self._power_kw}


MODEL = WindPower
