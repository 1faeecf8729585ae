import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from gridloop.control.regulation.ledger import Flows, Ledger
from gridloop.control.regulation.mogeo import mogeo
from gridloop.control.regulation.mogeo_solver import solve_mogeo
from gridloop.control.regulation.pareto import ideal_point, non_dominated
from gridloop.control.regulation.problem import Storage
from gridloop.control.regulation.rows import as_installed, is_legal
from gridloop.control.regulation.settings import MogeoSettings, Prices
from gridloop.control.regulation.solve import solve
from gridloop.control.regulation.split_solver import solve_split
from support.arrays import (
    HALF_FULL,
    clouds,
    distance_from_zdt_front,
    hypervolume,
    hypervolumes,
    plant_problem,
    zdt,
)


def test_dominated_and_repeated_points_are_dropped():
    assert non_dominated(np.array([[2, 2], [1, 3], [2, 2], [3, 2], [1, 4], [4, 0]])).tolist() == [1, 0, 5]


def test_hypervolume_is_the_dominated_area():
    assert hypervolume(np.array([[1.0, 3], [2, 1], [3, 3], [0, 9]]), np.array([4, 4])) == 7


def test_the_ideal_point_weighs_objectives_as_the_paper_does():
    # S is 2.70 and 1.51, so w is 0.36 and 0.64. With equal weights the second point would win.
    scaled = np.array([[0, 1], [0.5, 0.6], [0.8, 0.3], [0.9, 0.25], [1, 0]])
    assert ideal_point(scaled * (300, 7) + (10, -90)) == 2
    assert ideal_point(np.array([[5.0, 1.0]])) == 0


@pytest.mark.parametrize("exponent", [0.5, 2], ids=["ZDT1", "ZDT2"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_mogeo_comes_close_to_known_fronts(exponent, seed):
    _, costs = mogeo(zdt(exponent), 30, MogeoSettings(seed=seed))
    assert len(costs) <= 50
    assert distance_from_zdt_front(costs, exponent) < 0.025


def test_mogeo_is_seeded():
    first, again, other = (mogeo(zdt(2), 5, MogeoSettings(iterations=9, seed=s))[1] for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("signal_kw", [14400, 18400])
def test_the_default_front_is_at_least_as_good_as_mogeos(signal_kw):
    problem = plant_problem(clouds(1), signal_kw)
    split, eagles = hypervolumes(solve_split(problem).costs, solve_mogeo(problem).costs)
    assert split >= eagles > 0


@pytest.mark.parametrize("solver", ["split", "mogeo"])
def test_both_solvers_rewire_unlike_arrays_and_leave_a_stuck_module(solver):
    grids = [np.repeat([1000.0, 400.0], 12).reshape(6, 4), *clouds(1, 8, 12, seed=2), np.full((5, 5), 800.0)]
    problem = plant_problem(grids, solver=solver, mogeo={"iterations": 40})
    stuck = np.eye(8, 12, dtype=bool)
    cases = (problem.arrays[0], replace(problem.arrays[1], stuck=stuck), problem.arrays[2])
    plan = json.loads(json.dumps(solve(replace(problem, arrays=cases))))
    assert list(plan["wirings"]) == ["matrix0", "matrix1"]
    small, large = (
        np.reshape(plan["wirings"]["matrix0"], (6, 4)),
        np.reshape(plan["wirings"]["matrix1"], (8, 12)),
    )
    assert is_legal(small) and is_legal(large) and (large == as_installed(8, 12))[stuck].all()


def most_profit(problem, deviation_kw):
    """The same dispatch as a linear programme, for HiGHS: PV, discharge, charge, over, under."""
    storage, each, hours = problem.storage, np.eye(10), 1 / 60
    earned = np.repeat([0.4, -0.1, -0.4 + 0.4 * 0.95**2 - 0.1, 0, 0], 10) * hours
    drawn = np.kron([0, 1 / 0.95, -0.95, 0, 0], np.tri(10)) * hours
    found = linprog(
        -earned,
        np.vstack([drawn, -drawn, np.repeat([0, 0, 0, 0.1, 0.1], 10)]),
        [*[storage.to_give_kwh] * 10, *[storage.to_take_kwh] * 10, deviation_kw],
        np.kron([1, 1, -1, -1, 1], each),
        problem.signal_kw,
        [(0, most) for most in (16000, storage.rated_kw, storage.rated_kw, None, None) for _ in range(10)],
    )
    return -found.fun + 5 * 1 / 6  # 1 MW of capacity


@pytest.mark.parametrize("signal_kw", [9000, 15800, 24000])
@pytest.mark.parametrize(
    "storage", [HALF_FULL, Storage(15000, 12000, 100), Storage(2000, 100, 9000), Storage()]
)
def test_the_front_is_that_of_an_exact_linear_programme(signal_kw, storage):
    problem = plant_problem([], signal_kw, storage)
    for deviation_kw, cost in solve_split(problem).costs[::6]:
        assert -cost == pytest.approx(most_profit(problem, deviation_kw + 2), abs=1.0)


@pytest.mark.parametrize(("tolerance", "offset_kw"), [(0, 0), (0.01, 25), (0.1, 250)])
def test_the_chosen_point_stays_within_the_tolerance(tolerance, offset_kw):
    plan = solve(plant_problem([], 9000, tolerance=tolerance))
    assert plan["offset_kw"] == pytest.approx(offset_kw, rel=0.3)
    assert plan["front"][-1][0] > 6000


def test_an_hours_accounts():
    ledger = Ledger().after(Flows(3600, 10000, 10000, -2000, 3000, moves=50), Prices(), 0.95)
    expected = {"energy": 4000, "stored": 722, "capacity": 15, "battery_wear": -200, "switch_wear": -0.1}
    assert ledger.items == pytest.approx({**expected, "mileage": 0})
    assert ledger.profit == pytest.approx(4536.9)


def test_cycling_the_battery_earns_nothing():
    free = Prices(wear_per_kwh=0)
    charged = Ledger().after(Flows(3600, -1000, 0, -1000, 0), free, 0.95)
    assert charged.after(Flows(3600, 902.5, 0, 902.5, 0), free, 0.95).profit == pytest.approx(-39)


@pytest.mark.parametrize(("moved_kw", "paid"), [(2000, 10), (1000, 5), (5000, 10), (0, 0), (-2000, 0)])
def test_mileage_is_paid_for_asked_movement_that_was_delivered(moved_kw, paid):
    ledger = Ledger().after(Flows(10, 9000, 9000, 0, 0), Prices(), 0.95)
    assert ledger.after(Flows(10, 9000 + moved_kw, 11000, 0, 0), Prices(), 0.95).mileage == pytest.approx(
        paid
    )
