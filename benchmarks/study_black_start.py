"""The table of docs/controllers/black-start.md, each row a full bench run. It takes some minutes."""

from pathlib import Path

from gridloop.bench.request import Request
from gridloop.bench.study import study_of
from gridloop.config.scenario import find_scenario
from gridloop.runtime.logs import configure_logging

PAYERNE = Path(__file__).resolve().parents[2] / "shared" / "data" / "irradiance_payerne_1min.csv"
CLOUDY = "inputs.irradiance.weather=cloudy"
HOURS = ("2016-06-23T10:00Z", "2016-06-01T13:00Z", "2016-06-07T10:00Z", "2016-06-09T13:00Z")


def row(name: str, *assignments: str, start: str | None = None) -> None:
    inputs = [f"irradiance={PAYERNE}:ghi_w_m2"] if start else []
    request = Request(find_scenario(name), assignments, inputs, start)
    result = study_of(request).bench(request)
    found = result.metrics
    mismatch = " / ".join(f"{found[f'mismatch_{kind}_kw']:,.0f}" for kind in ("mean", "mean_abs", "max"))
    soc = f"{found['soc_mean_distance']:.4f} | {found['soc_min']:.3f}-{found['soc_max']:.3f}"
    trips = [f"{h.text} at {h.time_s:g} s" for h in result.happenings if h.kind == "trip"]
    outcome = trips[0] if trips else f"{found['restored_kw']:,.0f} kW"
    actions = f"{found['switching_actions']} ({found['actions_under_beta']})"
    print(
        f"| {name} | {start or ' '.join(assignments)} | {outcome} | {mismatch} | {soc} | {actions} |",
        flush=True,
    )


configure_logging(level=40)
for scenario in ("black-start", "black-start-switching"):
    row(scenario)
    row(scenario, CLOUDY)
row("black-start-fixed")
row("black-start-fixed", CLOUDY, "site.controllers.black_start.fixed_units=22")
for hour in HOURS if PAYERNE.exists() else ():
    row("black-start", start=hour)
