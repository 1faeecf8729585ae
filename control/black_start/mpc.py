"""The black start's QP, and the choice of a whole number of units after it.

The variables are PV power rather than unit counts, which keeps the forecast out of the matrices:
OSQP is set up once, and each step only updates vectors. Inside, powers are MW and energies MWh.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import osqp
from numpy.typing import NDArray
from scipy import sparse

from .problem import UnitProblem, admissible_counts

_PER_KILO = 1e-3
_POWER_PENALTY = 1e2
_ENERGY_PENALTY = 1e4
_CANDIDATES = 3
_DARK_MW = 1e-6


@lru_cache(maxsize=4)
def _solver(steps: int, step_h: float, weight: float) -> Any:
    """Variables per step: surplus power, energy above the ideal, and a slack for the limits of each."""
    eye = sparse.identity(steps)
    cost = sparse.diags(np.repeat([2.0, 2 * weight, 2 * _POWER_PENALTY, 2 * _ENERGY_PENALTY], steps))
    constraints = sparse.bmat(
        [
            [-step_h * eye, eye - sparse.eye(steps, k=-1), None, None],  # the battery takes the surplus
            [eye, None, None, None],  # between no unit and all of them
            [eye, None, eye, None],  # the battery's rating, soft
            [None, eye, None, eye],  # its SOC limits, soft
        ]
    )
    solver, zeros = osqp.OSQP(), np.zeros(4 * steps)
    # A fixed interval: by default it follows the time that set-up took, and results would vary.
    options = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iter": 20_000, "adaptive_rho_interval": 25}
    solver.setup(
        sparse.csc_matrix(cost), zeros, sparse.csc_matrix(constraints), zeros, zeros, verbose=False, **options
    )
    return solver


def plan_units(problem: UnitProblem) -> dict[str, Any]:
    """`relaxed` is the fractional count per step; `units` the cheapest admissible count for the first."""
    unit_mw = np.maximum(np.array(problem.unit_kw) * _PER_KILO, _DARK_MW)
    unaided_mw = (problem.error_kw - np.array(problem.load_kw)) * _PER_KILO
    steps = len(unit_mw)
    solver = _solver(steps, problem.step_h, problem.weight)
    start = np.zeros(steps)
    start[0] = (problem.energy_kwh - problem.ideal_kwh) * _PER_KILO

    def bounds(surplus_mw: NDArray[np.float64], power_kw: float, energy_kwh: float) -> NDArray[np.float64]:
        soft = np.repeat([power_kw, energy_kwh - problem.ideal_kwh], steps) * _PER_KILO
        return np.concatenate([start, surplus_mw, soft])

    lower = bounds(unaided_mw, -problem.bess_kw, problem.min_kwh)
    upper = bounds(unaided_mw + problem.units_available * unit_mw, problem.bess_kw, problem.max_kwh)
    surplus_mw = _solved(solver, lower, upper).x[:steps]
    relaxed = np.clip((surplus_mw - unaided_mw) / unit_mw, 0, problem.units_available)

    def cost(count: int) -> float:
        lower[steps] = upper[steps] = unaided_mw[0] + count * unit_mw[0]
        return float(_solved(solver, lower, upper).info.obj_val)

    counts = admissible_counts(problem.units_on, problem.units_available, problem.beta)
    nearest = sorted(counts, key=lambda count: abs(count - relaxed[0]))[:_CANDIDATES]
    return {"units": min(nearest, key=cost), "relaxed": [round(float(n), 2) for n in relaxed]}


def _solved(solver: Any, lower: NDArray[np.float64], upper: NDArray[np.float64]) -> Any:
    solver.update(l=lower, u=upper)
    result = solver.solve(raise_error=False)
    if not result.info.status.startswith("solved"):
        raise RuntimeError(f"OSQP ended with '{result.info.status}'")
    return result
