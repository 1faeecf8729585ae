"""A weather station. It reports the present, and nothing of what is to come."""

from pydantic import Field

from ...model import Value
from ..unit import Unit, UnitSettings


class WeatherSettings(UnitSettings):
    input: str = Field("irradiance", description="The input that gives the irradiance, in W/m².")
    temp_c: float = Field(20.0, description="The air temperature that it reports.")


class WeatherStation(Unit[WeatherSettings]):
    kind = "weather"
    settings_type = WeatherSettings

    @classmethod
    def inputs_needed(cls, settings: WeatherSettings) -> tuple[str, ...]:
        return (settings.input,)

    def step(self, step_s: float) -> None:
        """It has no dynamics."""

    def points(self) -> dict[str, Value]:
        return {**self.truth(), "temp_c": self.settings.temp_c}

    def truth(self) -> dict[str, float]:
        return {"ghi_w_m2": float(self.world.input(self.settings.input))}


MODEL = WeatherStation
