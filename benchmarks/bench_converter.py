"""Sizes a converter from a year of minutes, against trying every tenth of a kW on the same rows."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gridloop.control.interlink.rule import transfer_kw
from gridloop.planning.converter.parameters import ConverterParameters
from gridloop.planning.converter.sizing import Exchange

ROWS = 365 * 24 * 60
BAND = (-10.0, 10.0)


def year() -> np.ndarray:
    rng, day = np.random.default_rng(1), np.arange(ROWS) / 1440 * 2 * np.pi
    hourly = [np.interp(np.arange(ROWS) / 60, np.arange(8761), rng.normal(0, 18, 8761)) for _ in range(2)]
    return np.round(hourly + np.array([[12], [-15]]) * np.cos(day) + rng.normal(0, 3, (2, ROWS)), 2)


def search(ac_kw: np.ndarray, dc_kw: np.ndarray, ratings_kw: np.ndarray, unit_cost: float) -> float:
    wanted_kw = np.array([transfer_kw(ac, dc, BAND, BAND) for ac, dc in zip(ac_kw, dc_kw, strict=True)])

    def cost(rating_kw: float) -> float:
        carried_kw = np.clip(wanted_kw, -rating_kw, rating_kw)
        left_kw = np.concatenate([ac_kw - carried_kw, dc_kw + carried_kw])
        lost_kw, spilled_kw = -left_kw[left_kw < -10 - 1e-9].sum(), left_kw[left_kw > 10 + 1e-9].sum()
        return unit_cost * rating_kw + 20 * 8760 / ROWS * (1.9775 * lost_kw + 0.7 * spilled_kw)

    return min(ratings_kw, key=cost)


def main() -> None:
    ac_kw, dc_kw = year()
    times = np.datetime_as_string(np.datetime64("2023-01-01T00:00") + np.arange(ROWS), "s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "year.csv"
        rows = (f"{t}Z,{ac},{dc}\n" for t, ac, dc in zip(times, ac_kw.tolist(), dc_kw.tolist(), strict=True))
        path.write_text("time,ac_kw,dc_kw\n" + "".join(rows))
        flags = ["--band-kw=10", "--reliability=0.5", "--json"]
        began_s = time.perf_counter()
        output = subprocess.check_output(
            [sys.executable, "-P", "-m", "gridloop", "plan", "converter", path, *flags]
        )
        command_s = time.perf_counter() - began_s
    parameters, began_s = ConverterParameters(reliability=0.5), time.perf_counter()
    sizing = Exchange(ac_kw.tolist(), dc_kw.tolist(), BAND, BAND).size(parameters)
    exact_s, began_s = time.perf_counter() - began_s, time.perf_counter()
    ratings_kw = np.arange(sizing.lower_bound_kw, sizing.minimum_capacity_kw, 0.1)
    searched_kw = search(ac_kw, dc_kw, ratings_kw, parameters.unit_cost_per_kw)
    search_s = time.perf_counter() - began_s
    printed_kw = json.loads(output)["economic_kw"]
    print(f"the whole command, {ROWS:,} rows: {command_s:.2f} s (limit 5 s), {printed_kw} kW")
    print(f"the sizing alone: {exact_s:.2f} s, {sizing.economic_kw:.2f} kW")
    print(f"{len(ratings_kw)} ratings tried: {search_s:.2f} s, {searched_kw:.2f} kW")
    print(f"search / sizing: {search_s / exact_s:.0f}")


if __name__ == "__main__":
    main()
