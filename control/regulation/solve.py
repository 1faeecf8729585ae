"""The worker's job: a front, and the point on it that is followed."""

from typing import Any

import numpy as np

from .mogeo_solver import solve_mogeo
from .pareto import ideal_point
from .problem import Problem
from .split_solver import solve_split


def solve(problem: Problem) -> dict[str, Any]:
    """The ideal point is chosen within the tolerance, since following the signal is a duty."""
    settings = problem.settings
    front = (solve_mogeo if settings.solver == "mogeo" else solve_split)(problem)
    tolerance_kw = settings.tolerance * settings.capacity_kw
    chosen = ideal_point(front.costs[front.costs[:, 0] <= front.costs[0, 0] + 1.01 * tolerance_kw])
    excess_kw = float((front.export_kw[chosen] - problem.signal_kw).mean())
    return {
        "time_s": problem.time_s,
        "arrays": [case.name for case in problem.arrays],
        "wirings": {name: wiring.ravel().tolist() for name, wiring in front.wirings[chosen].items()},
        # Falling short on purpose never pays: a plan does so only where the plant can give no more.
        "offset_kw": float(np.clip(excess_kw, 0.0, tolerance_kw)),
        "front": (front.costs * (1, -1)).round(3).tolist(),
        "chosen": chosen,
    }
