"""Row balancing against integer programming, and the default solver against MOGEO. Times are CPU."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the gateway's workers
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np

from gridloop.control.regulation.balance import balance
from gridloop.control.regulation.mogeo import mogeo
from gridloop.control.regulation.mogeo_solver import solve_mogeo
from gridloop.control.regulation.rows import as_installed, power, upper_bound
from gridloop.control.regulation.settings import MogeoSettings
from gridloop.control.regulation.split_solver import solve_split
from support.arrays import clouds, distance_from_zdt_front, exact_power, hypervolumes, plant_problem, zdt

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start_s = time.process_time()
    return work(), time.process_time() - start_s


def balancing() -> None:
    grids, installed = clouds(200), as_installed(10, 10)
    wirings, spent_s = timed(lambda: [balance(grid) for grid in grids])
    before = np.mean([power(grid, installed) / upper_bound(grid) for grid in grids])
    after = [power(grid, wiring) / upper_bound(grid) for grid, wiring in zip(grids, wirings, strict=True)]
    print(
        f"200 clouds on 10 x 10: {before:.1%} of the bound becomes {np.mean(after):.2%} "
        f"(worst {min(after):.2%}), {np.mean(wirings != installed) * 100:.0f} moves, "
        f"{spent_s / 200 * 1000:.1f} ms an array"
    )
    small = np.random.default_rng(1).integers(0, 1000, (20, 4, 4)).astype(float)
    ours, ours_s = timed(lambda: [power(grid, balance(grid)) for grid in small])
    exact, exact_s = timed(lambda: [exact_power(grid) for grid in small])
    equal = np.isclose(ours, exact, atol=1e-4).sum()
    print(f"20 random 4 x 4: {equal} equal HiGHS's optimum, in {ours_s / exact_s:.3f} of its time")


def fronts() -> None:
    for name, exponent in (("ZDT1", 0.5), ("ZDT2", 2)):
        found = (mogeo(zdt(exponent), 30, MogeoSettings(seed=seed))[1] for seed in range(5))
        distances = [distance_from_zdt_front(costs, exponent) for costs in found]
        print(f"MOGEO on {name}, 5 seeds: IGD {np.mean(distances):.3f}, worst {max(distances):.3f}")
    solve_split(plant_problem([]))  # imports OSQP
    for label, count in (
        ("25 arrays, each with its own cloud", 25),
        ("one cloud for all, as in the paper", 1),
    ):
        for case, signal_kw in (("high", 14400), ("low", 18400)):
            problem = plant_problem(clouds(count), signal_kw)
            (split, split_s), (eagles, eagles_s) = (
                timed(partial(f, problem)) for f in (solve_split, solve_mogeo)
            )
            ours, theirs = hypervolumes(split.costs, eagles.costs)
            print(
                f"{label}, {case}: hypervolume {ours:.3f} against MOGEO's {theirs:.3f}; "
                f"{split_s * 1000:.0f} ms against {eagles_s * 1000:.0f} ms, ratio {split_s / eagles_s:.3f}"
            )


if __name__ == "__main__":
    balancing()
    fronts()
