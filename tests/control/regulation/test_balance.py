import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from gridloop.control.regulation.balance import balance
from gridloop.control.regulation.rows import as_installed, bypassed_rows, is_legal, power, upper_bound
from support import shared_data
from support.arrays import clouds, exact_power


def test_the_short_wide_shadow_reaches_its_proved_best():
    grid = np.loadtxt(shared_data("shade_short_wide_9x9.csv"), delimiter=",")
    wiring = balance(grid)
    assert (power(grid, as_installed(9, 9)), power(grid, wiring)) == pytest.approx((40.5, 57.6))
    assert (wiring != as_installed(9, 9)).sum() <= 35


def test_clouds_come_within_half_a_percent_of_the_bound():
    assert np.mean([power(grid, balance(grid)) / upper_bound(grid) for grid in clouds(200)]) >= 0.995


@pytest.mark.parametrize("shape", [(2, 7), (3, 3), (3, 4), (4, 3), (5, 2), (4, 4), (1, 4), (4, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_small_arrays_equal_integer_programming(shape, seed):
    grid = np.random.default_rng(seed).integers(0, 1000, shape).astype(float)
    assert power(grid, balance(grid)) == pytest.approx(exact_power(grid), abs=1e-4)


def test_even_light_moves_nothing():
    assert (balance(np.full((6, 8), 700.0)) == as_installed(6, 8)).all()


def test_a_balanced_array_is_left_as_it_is_now_rather_than_as_installed():
    grid = np.array([[900.0] * 4, [300.0] * 4])
    present = np.array([[1, 1, 0, 0], [0, 0, 1, 1]])
    assert (balance(grid, present) == present).all()


def test_dark_modules_are_gathered_on_a_row_that_is_bypassed():
    grid = np.full((10, 3), 1000.0)
    grid[1, 0] = grid[4, 1] = grid[8, 2] = 10
    wiring = balance(grid)
    assert power(grid, wiring) == pytest.approx(27)
    assert len(bypassed_rows(grid, wiring)) == 1


def test_one_nearly_dark_module_costs_a_row_but_no_more():
    grid = np.array([[1000, 1000], [1000, 600], [600, 1000], [600, 600], [1000, 20]], float)
    assert power(grid, balance(grid)) == pytest.approx(exact_power(grid)) == pytest.approx(6.4)
    assert len(bypassed_rows(grid, balance(grid))) == 1


def test_stuck_modules_stay_and_the_rest_make_up_for_them():
    (grid,) = clouds(1)
    stuck = balance(grid) != as_installed(10, 10)
    stuck[:, 2:] = False
    wiring = balance(grid, stuck=stuck)
    assert stuck.any() and (wiring == as_installed(10, 10))[stuck].all()
    assert power(grid, wiring) > 0.99 * upper_bound(grid)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.floats(0, 1500)),
    st.integers(0, 99),
)
def test_any_shade_gives_a_legal_wiring_that_is_no_worse(grid, seed):
    rng = np.random.default_rng(seed)
    present, stuck = (
        rng.permuted(as_installed(*grid.shape), axis=0),
        rng.random(grid.shape) < 0.1 * (seed % 2),
    )
    wiring = balance(grid, present, stuck)
    assert is_legal(wiring) and (wiring == present)[stuck].all()
    assert power(grid, present) - 1e-9 <= power(grid, wiring) <= upper_bound(grid) + 1e-9
