"""The default solver. More PV harms neither objective, so it balances rows first, then traces the front."""

import numpy as np

from .balance import balance
from .pareto import non_dominated
from .problem import Front, Problem, appraise
from .rows import Floats, row_currents

_SLACK = 0.003  # the last of the power is within the sensors' noise, and not worth its moves
_POINTS = 25
_POINTS_IN_TOLERANCE = 9
# Among plans that are otherwise equal, it prefers the one that treats all steps alike.
_SMOOTHING = 0.05
_DEVIATION_WEIGHT = 10.0
_NEARLY_FEASIBLE_PU = 1e-3


def solve_split(problem: Problem) -> Front:
    wirings, available_kw, switching = {}, problem.pv_kw, 0.0
    for case in problem.arrays:
        wiring = balance(case.irradiance_w_m2, case.wiring, case.stuck, slack=_SLACK)
        currents, moves = row_currents(case.irradiance_w_m2, wiring), (wiring != case.wiring).sum()
        rewiring = appraise(case, currents, moves, problem.worth_per_kwh, problem.settings)
        if rewiring.pays:
            wirings[case.name] = wiring
            available_kw += float(rewiring.gain_kw)
            switching += float(rewiring.cost)
    pv_kw, battery_kw = _trace(problem, available_kw)
    costs = problem.costs(np.array(available_kw), np.array(switching), pv_kw, battery_kw)
    kept = non_dominated(costs.round(3))
    return Front(costs[kept], (pv_kw + battery_kw)[kept], [wirings] * len(kept))


def _trace(problem: Problem, available_kw: float) -> tuple[Floats, Floats]:
    """PV and battery power of the most profitable plan within each of several limits on deviation."""
    dispatch = _Dispatch(problem, available_kw)
    closest, richest = dispatch.solve(weight=_DEVIATION_WEIGHT), dispatch.solve()
    least_kw, most_kw = (
        float(abs(plan.sum(axis=0) - problem.signal_kw).mean()) for plan in (closest, richest)
    )
    tolerance_kw = problem.settings.tolerance * problem.settings.capacity_kw
    limits_kw = np.union1d(
        np.linspace(least_kw, most_kw, _POINTS)[1:-1],
        least_kw + np.linspace(0, tolerance_kw, _POINTS_IN_TOLERANCE)[1:],
    )
    between = [
        dispatch.solve(limit_kw) for limit_kw in limits_kw if least_kw + 0.1 < limit_kw < most_kw - 0.1
    ]
    plans = np.array([closest, *between, richest])
    return plans[:, 0], plans[:, 1]


class _Dispatch:
    """Each step has PV, discharge, charge, and export over and under the signal, per unit of installed PV."""

    def __init__(self, problem: Problem, available_kw: float) -> None:
        import osqp
        from scipy.sparse import csc_matrix

        settings, storage, steps = problem.settings, problem.storage, len(problem.signal_kw)
        self._base_kw = base_kw = problem.installed_kw
        efficiency, wear = settings.efficiency, settings.prices.wear_per_kwh / settings.prices.energy_per_kwh
        # Profit negated, in units of the energy price, with stored energy at its worth.
        self._loss = np.repeat([-1, wear, 1 - efficiency**2 + wear, 0, 0], steps).astype(float)
        self._deviation = np.repeat([0.0, 0, 0, 1, 1], steps)
        self._most = (
            np.repeat([available_kw, storage.rated_kw, storage.rated_kw, np.inf, np.inf], steps) / base_kw
        )
        rows = [
            np.eye(5 * steps),
            np.kron([1, 1, -1, -1, 1], np.eye(steps)),
            np.kron([0, 1 / efficiency, -efficiency, 0, 0], np.tri(steps) / steps),
            self._deviation / steps,
        ]
        signal, each_step = problem.signal_kw / base_kw, np.ones(steps) / (base_kw * problem.step_h * steps)
        lower = np.hstack([np.zeros(5 * steps), signal, -storage.to_take_kwh * each_step, -np.inf])
        self._upper = np.hstack([self._most, signal, storage.to_give_kwh * each_step, np.inf])
        self._solver = osqp.OSQP()
        self._solver.setup(
            csc_matrix(_SMOOTHING * np.eye(5 * steps)),
            self._loss,
            csc_matrix(np.vstack(rows)),
            lower,
            self._upper,
            eps_abs=1e-5,
            eps_rel=1e-5,
            max_iter=20_000,
            # The problem is nearly linear, and there an adaptive step stalls more often than a fixed one.
            adaptive_rho=False,
            rho=1.0,
            verbose=False,
        )

    def solve(self, limit_kw: float = np.inf, weight: float = 0.0) -> Floats:
        self._upper[-1] = min(limit_kw / self._base_kw, 1e20)
        self._solver.update(q=self._loss + weight * self._deviation, u=np.minimum(self._upper, 1e20))
        result = self._solver.solve(raise_error=False)
        # A plan that ran out of iterations still serves if it is feasible: its costs are worked out anew.
        if not result.info.prim_res < _NEARLY_FEASIBLE_PU:
            raise RuntimeError(f"OSQP ended with '{result.info.status}'")
        pv, discharge, charge, *_ = np.clip(result.x, 0.0, self._most).reshape(5, -1) * self._base_kw
        return np.array([pv, discharge - charge])
