"""The least rating, and the cheapest one, for a record of both sides' surplus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from ...control.interlink.rule import Band, transfer_kw
from .parameters import HOURS_A_YEAR, ConverterParameters

Floats = NDArray[np.float64]

# A side that the rule brings to the edge of its band is inside it, whatever rounding says.
_ROUNDING_KW = 1e-9


@dataclass(frozen=True)
class Sizing:
    """Costs are over the project's life, at `economic_kw`. Energies are a year's, and avoidable."""

    unit_cost_per_kw: float
    minimum_capacity_kw: float
    lower_bound_kw: float
    economic_kw: float
    total_cost: float
    converter_cost: float
    lost_load_cost: float
    spill_cost: float
    lost_load_kwh_a_year: float
    spill_kwh_a_year: float
    covered_share: float
    critical_need_kw: float


class _Avoidable:
    """A year's energy that a rating loses and an unlimited converter would not.

    Each row out of its band loses `whole - rating` up to the rating that `ends` it, so sums over
    the sorted rows give the loss at any rating without another pass.
    """

    def __init__(self, parts: Sequence[tuple[Floats, float]], carried_kw: Floats, is_whole: bool) -> None:
        """`parts` are each side's imbalance in one direction, and the edge of its band there."""
        ends, wholes = [], []
        for imbalance_kw, edge_kw in parts:
            is_helped = (imbalance_kw > edge_kw + _ROUNDING_KW) & (carried_kw > 0)
            beyond_kw, help_kw = imbalance_kw[is_helped] - edge_kw, carried_kw[is_helped]
            ends.append(np.minimum(beyond_kw, help_kw))
            wholes.append(ends[-1] + edge_kw * (is_whole & (help_kw >= beyond_kw - _ROUNDING_KW)))
        order = np.argsort(np.concatenate(ends))
        self.ends_kw = np.concatenate(ends)[order]
        self._wholes_from_kw = np.append(np.cumsum(np.concatenate(wholes)[order][::-1])[::-1], 0.0)
        self._hours_a_row = HOURS_A_YEAR / len(carried_kw)

    def energy_kwh(self, ratings_kw: Floats) -> Floats:
        ended = np.searchsorted(self.ends_kw, ratings_kw + _ROUNDING_KW, side="right")
        lost_kw: Floats = self._wholes_from_kw[ended] - ratings_kw * (len(self.ends_kw) - ended)
        return lost_kw * self._hours_a_row


class Exchange:
    """The transfers that a record asks for. Its rows weigh alike, and together stand for a year."""

    def __init__(
        self,
        ac_kw: Sequence[float],
        dc_kw: Sequence[float],
        ac_band: Band,
        dc_band: Band,
        is_whole: bool = True,
    ) -> None:
        transfers = map(transfer_kw, ac_kw, dc_kw, repeat(ac_band), repeat(dc_band))
        carried_kw = np.abs(np.fromiter(transfers, float, len(ac_kw)))
        self.sorted_kw = np.sort(carried_kw)
        sides = ((np.array(ac_kw), ac_band), (np.array(dc_kw), dc_band))
        self._lost = _Avoidable([(-kw, -band[0]) for kw, band in sides], carried_kw, is_whole)
        self._spilled = _Avoidable([(kw, band[1]) for kw, band in sides], carried_kw, is_whole)

    def covering_kw(self, share: float) -> float:
        """The smallest rating that covers that share of the rows."""
        return float(self.sorted_kw[max(math.ceil(round(share * len(self.sorted_kw), 6)) - 1, 0)])

    def costs(self, ratings_kw: Floats, parameters: ConverterParameters, unit_cost: float) -> Floats:
        """Three rows: the converter, lost load and spilled energy (equations 8 to 10)."""
        years, price = parameters.project_years, parameters.price_per_kwh
        lost = years * (price + parameters.lost_load_per_kwh) * self._lost.energy_kwh(ratings_kw)
        return np.array([unit_cost * ratings_kw, lost, years * price * self._spilled.energy_kwh(ratings_kw)])

    def size(self, parameters: ConverterParameters, unit_cost_factor: float = 1.0) -> Sizing:
        unit_cost, critical_kw = unit_cost_factor * parameters.unit_cost_per_kw, parameters.critical_need_kw
        least_kw = max(self.covering_kw(parameters.reliability), critical_kw)
        most_kw = max(self.covering_kw(1.0), critical_kw)
        # Between two ends the cost is a straight line, and at an end it can only drop: the least is at one.
        ends_kw = np.concatenate([self._lost.ends_kw, self._spilled.ends_kw, [least_kw, most_kw]])
        ratings_kw = np.unique(ends_kw[(ends_kw >= least_kw) & (ends_kw <= most_kw)])
        costs = self.costs(ratings_kw, parameters, unit_cost)
        best = int(costs.sum(axis=0).argmin())
        chosen = ratings_kw[best : best + 1]
        return Sizing(
            unit_cost_per_kw=unit_cost,
            minimum_capacity_kw=most_kw,
            lower_bound_kw=least_kw,
            economic_kw=float(chosen[0]),
            total_cost=float(costs[:, best].sum()),
            converter_cost=float(costs[0, best]),
            lost_load_cost=float(costs[1, best]),
            spill_cost=float(costs[2, best]),
            lost_load_kwh_a_year=float(self._lost.energy_kwh(chosen)[0]),
            spill_kwh_a_year=float(self._spilled.energy_kwh(chosen)[0]),
            covered_share=float(np.mean(self.sorted_kw <= chosen[0] + _ROUNDING_KW)),
            critical_need_kw=critical_kw,
        )
