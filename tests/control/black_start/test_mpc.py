import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from gridloop.control.black_start.mpc import plan_units
from gridloop.control.black_start.problem import UnitProblem, admissible_counts

BALANCED = UnitProblem(
    unit_kw=(900.0,) * 10,
    load_kw=(9000.0,) * 10,
    error_kw=0.0,
    units_on=10,
    units_available=40,
    beta=3,
    energy_kwh=3300.0,
    ideal_kwh=3300.0,
    min_kwh=550.0,
    max_kwh=4950.0,
    bess_kw=15000.0,
    step_h=1 / 60,
    weight=60.0,
)


def test_counts_change_by_nothing_or_by_beta():
    assert admissible_counts(5, 9, 3) == [0, 1, 2, 5, 8, 9]


@pytest.mark.parametrize(
    ("changes", "units"),
    [
        ({}, 10),
        ({"load_kw": (9900.0,) * 10}, 10),  # one unit's worth is inside the dead band
        ({"load_kw": (13500.0,) * 10}, 15),
        ({"error_kw": -2700.0}, 13),  # less PV than predicted needs more units: ΔP is added
        ({"error_kw": 2700.0}, 7),
        ({"energy_kwh": 2800.0}, 13),
        ({"energy_kwh": 3800.0}, 7),
        ({"load_kw": (50_000.0,) * 10, "energy_kwh": 100.0}, 40),  # beyond every limit, yet solved
    ],
)
def test_the_whole_number_chosen(changes, units):
    assert plan_units(replace(BALANCED, **changes))["units"] == units


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxed_plan_is_the_least_squares_solution_of_the_papers_cost(seed):
    rng = np.random.default_rng(seed)
    unit_kw, load_kw, excess_kwh = (
        rng.uniform(300, 950, 10),
        rng.uniform(0, 13000, 10),
        rng.uniform(-300, 300),
    )
    problem = replace(BALANCED, unit_kw=tuple(unit_kw), load_kw=tuple(load_kw), energy_kwh=3300 + excess_kwh)
    to_energy = np.sqrt(60) * np.tril(np.ones((10, 10))) / 60
    matrix = np.vstack([np.diag(unit_kw), to_energy * unit_kw])
    target = np.concatenate([load_kw, to_energy @ load_kw - np.sqrt(60) * excess_kwh])
    assert plan_units(problem)["relaxed"] == pytest.approx(lsq_linear(matrix, target, (0, 40)).x, abs=0.03)


def test_no_choice_breaks_the_dead_band():
    for units_on, load_kw in itertools.product(range(0, 41, 3), range(0, 40_000, 3100)):
        units = plan_units(replace(BALANCED, units_on=units_on, load_kw=(float(load_kw),) * 10))["units"]
        assert units == units_on or abs(units - units_on) >= 3
