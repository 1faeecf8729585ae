"""The planning problem, as both solvers get it and are judged by it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .rows import Flags, Floats, Ints, least_gain, peak_power, row_currents, softened, upper_bound
from .settings import RegulationSettings


@dataclass(frozen=True)
class ArrayCase:
    """An array that may be rewired. `module_kw` is one module in full sun.

    `life_s` is how long its shade is expected to last.
    """

    name: str
    irradiance_w_m2: Floats
    wiring: Ints
    stuck: Flags
    module_kw: float
    life_s: float


class Storage(NamedTuple):
    """The battery's power, and how much more its cells can give and take."""

    rated_kw: float = 0.0
    to_give_kwh: float = 0.0
    to_take_kwh: float = 0.0


class Rewiring(NamedTuple):
    """For each of some wirings. Where one does not pay, the array stays as it is, and the rest is 0."""

    pays: Flags
    gain_kw: Floats
    cost: Floats


def appraise(
    case: ArrayCase,
    currents: Floats,
    moves: Floats | Ints,
    worth_per_kwh: float,
    settings: RegulationSettings,
) -> Rewiring:
    """Whether wirings with these row currents earn more, while the shade lasts, than switching costs."""
    bound = upper_bound(case.irradiance_w_m2)
    before, after = peak_power(row_currents(case.irradiance_w_m2, case.wiring)), peak_power(currents)
    before_kw, after_kw = (
        case.module_kw * softened(peak, bound, settings.softness) for peak in (before, after)
    )
    # The array is out while it switches, and its inverter then climbs back.
    climb_s = before_kw / (case.module_kw * case.wiring.size * settings.pv_rise_pu_s)
    lost_kwh = before_kw * (settings.switch_time_s + climb_s / 2) / 3600
    cost = worth_per_kwh * lost_kwh + settings.prices.per_move * moves
    earned = worth_per_kwh * (after_kw - before_kw) * (case.life_s - climb_s) / 3600
    pays = (earned > cost) & (after > before * (1 + least_gain(case.irradiance_w_m2, settings.min_gain)))
    return Rewiring(pays, (after_kw - before_kw) * pays, cost * pays)


@dataclass(frozen=True)
class Problem:
    """Light is taken to stay as it is. `pv_kw` is what all arrays can give as they are wired now.

    `worth_per_kwh` is what more PV energy would bring: its price, its worth in store, or nothing.
    """

    settings: RegulationSettings
    arrays: tuple[ArrayCase, ...]
    pv_kw: float
    installed_kw: float
    signal_kw: Floats
    storage: Storage
    worth_per_kwh: float
    time_s: float = 0.0

    @property
    def step_h(self) -> float:
        return self.settings.interval_s / 3600

    def cell_kwh(self, battery_kw: Floats) -> Floats:
        """What the cells have lost by the end of each step."""
        efficiency = self.settings.efficiency
        drawn_kw = np.where(battery_kw > 0, battery_kw / efficiency, battery_kw * efficiency)
        lost_kwh: Floats = drawn_kw.cumsum(axis=-1) * self.step_h
        return lost_kwh

    def overdrawn_kwh(self, battery_kw: Floats) -> Floats:
        lost_kwh, storage = self.cell_kwh(battery_kw), self.storage
        beyond_kwh = np.maximum(lost_kwh - storage.to_give_kwh, -lost_kwh - storage.to_take_kwh)
        worst_kwh: Floats = beyond_kwh.max(axis=-1, initial=0.0)
        return worst_kwh

    def costs(self, available_kw: Floats, switching: Floats, pv_kw: Floats, battery_kw: Floats) -> Floats:
        """Mean deviation in kW, and profit negated, for plans that have a row each.

        Mileage is left out: it follows the signal's future, which no plan can know or change.
        """
        prices, export_kw = self.settings.prices, pv_kw + battery_kw
        saleable_kwh = export_kw.sum(axis=1) * self.step_h
        saleable_kwh -= self.cell_kwh(battery_kw)[:, -1] * self.settings.efficiency
        spare_mw = np.maximum(available_kw - prices.capacity_floor * self.installed_kw, 0.0) / 1000
        profit = (
            prices.energy_per_kwh * saleable_kwh
            + prices.capacity_per_mw_h * spare_mw * self.step_h * len(self.signal_kw)
            - prices.wear_per_kwh * abs(battery_kw).sum(axis=1) * self.step_h
            - switching
        )
        return np.column_stack([abs(export_kw - self.signal_kw).mean(axis=1), -profit])


class Front(NamedTuple):
    """Plans by rising deviation: the costs, the export at each step, and the arrays to rewire."""

    costs: Floats
    export_kw: Floats
    wirings: list[dict[str, Ints]]
