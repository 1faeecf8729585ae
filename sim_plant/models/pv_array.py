"""A PV inverter whose array stands behind a switch matrix."""

from functools import cached_property

from pydantic import Field

from ...config.problems import refusal, suggest
from .pv import PvInverter, PvSettings
from .switch_matrix import SwitchMatrix


class PvArraySettings(PvSettings):
    matrix: str = Field(
        "matrix", description="Its switch matrix. In counted groups, pv07 goes with matrix07."
    )


class ArrayInverter(PvInverter):
    settings_type = PvArraySettings
    fixed_settings = ("connected", "matrix")
    settings: PvArraySettings

    @classmethod
    def inputs_needed(cls, settings: PvSettings) -> tuple[str, ...]:
        return ()

    @cached_property
    def _matrix(self) -> SwitchMatrix:
        matrices = {name: unit for name, unit in self.world.units.items() if isinstance(unit, SwitchMatrix)}
        wanted, name = self.settings.matrix, self.device.name
        number = name.removeprefix(name.rstrip("0123456789"))
        if (matrix := matrices.get(wanted) or matrices.get(wanted + number)) is None:
            cause = f"no switch matrix is named '{wanted}'; {suggest(wanted + number, matrices)}"
            raise refusal(f"plant.{name}.matrix", cause)
        return matrix

    def _kw(self, share: float) -> float:
        return self.device.rated_kw * min(share, 1.0) * self.settings.derating

    def available_kw(self) -> float:
        return self._kw(self._matrix.wired_share) if self._matrix.is_closed else 0.0

    def totals(self) -> dict[str, float]:
        light = {"available_kw": self.available_kw(), "bound_kw": self._kw(self._matrix.bound_share)}
        return super().totals() | light


MODEL = ArrayInverter
