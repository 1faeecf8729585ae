"""N-WPCC against curtailment by pitch alone, over the wire: ten seeds, and the measured Risø record."""

import logging
from collections.abc import Sequence
from pathlib import Path

from gridloop.bench.request import Request
from gridloop.bench.study import study_of
from gridloop.config.scenario import find_scenario
from gridloop.runtime.logs import configure_logging

RISO = Path(__file__).resolve().parents[2] / "shared" / "data" / "wind_riso_25hz.csv"
RISO_MEAN_M_S = 8.82


def compare(label: str, seeds: Sequence[int], *changes: str, inputs: Sequence[str] = ()) -> None:
    print(label)
    energies_kwh = []
    for name in ("wind-curtailment-pitch", "wind-curtailment"):
        requests = [Request(find_scenario(name), changes, inputs, seed=seed) for seed in seeds]
        runs = [study_of(request).bench(request).metrics for request in requests]
        values = {metric: [run[metric] or 0.0 for run in runs] for metric in runs[0]}
        energies_kwh.append(sum(values["energy_kwh"]))
        means = ", ".join(
            f"{metric} {sum(values[metric]) / len(runs):.2f}"
            for metric in ("energy_kwh", "pitch_actions", "pitch_travel_deg")
        )
        worst = ", ".join(f"{m} {max(values[m]):.3f}" for m in ("excess_share", "top_speed_pu", "trips"))
        print(f"  {name}: mean {means}; worst {worst}")
    print(f"  energy {energies_kwh[1] / energies_kwh[0] - 1:+.2%}", flush=True)


if __name__ == "__main__":
    configure_logging(logging.ERROR)
    compare("seeds 1-10", range(1, 11))
    if RISO.exists():
        whole, record = ("start=2009-05-18T07:00:00.040", "duration=599.8s"), [f"wind={RISO}:wind_m_s"]
        compare("Risø", [1], *whole, inputs=record)
        compare("Risø at 7 m/s", [1], *whole, f"inputs.wind.scale={7 / RISO_MEAN_M_S}", inputs=record)
    else:
        print(f"Risø skipped: {RISO} is absent")
    compare("seeds 1-10, slow gusts", range(1, 11), "inputs.wind.gusts=49s")
