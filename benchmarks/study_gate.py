"""How often the black start's gate is wrong, over 165 measured hours. Takes some minutes.

Each hour is run in closed loop with the gate switched off: the real controller and MPC against the
simulated plant's models, joined without sockets. `--bench N` repeats every Nth hour on the full bench.
"""

import argparse
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean

from gridloop.bench.forecast.assessing import watch
from gridloop.bench.request import Request
from gridloop.bench.scenario import Scenario
from gridloop.bench.study import study_of
from gridloop.config.scenario import find_scenario
from gridloop.control import Inbox, JobResult
from gridloop.control.black_start.assessment import Assessment
from gridloop.control.black_start.outlook import Sources
from gridloop.control.black_start.review import Question, answer, horizon_s
from gridloop.model import Sample, Snapshot

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "irradiance_payerne_1min.csv"
HOURS = [datetime(2016, 6, day, hour, tzinfo=UTC) for day in range(1, 16) for hour in range(6, 17)]
CYCLE_S, STEPS_A_CYCLE = 5.0, 2
GATE_OFF = [f"site.controllers.black_start.{key}=0" for key in ("eta_min", "probability_min")]


def request_at(hour: datetime, *assignments: str) -> Request:
    settings = [f"site.cycle={CYCLE_S:g}s", *assignments]
    return Request(find_scenario("black-start"), settings, [f"irradiance={DATA}:ghi_w_m2"], hour.isoformat())


def succeeds(scenario: Scenario, hour: datetime) -> bool:
    """Whether all load is on at the end of the hour, and none was shed on the way."""
    plant = replace(scenario, settings=scenario.settings.model_copy(update={"start": hour})).build_plant()
    controller = scenario.site.controllers["black_start"].controller
    state, inbox, highest_kw = controller.state_type(), Inbox(actions=["start"]), 0.0
    plant.step(0.0, CYCLE_S)
    for cycle in range(round(3600 / CYCLE_S)):
        now_s = cycle * CYCLE_S
        samples = {
            name: {point: Sample(value, now_s, CYCLE_S) for point, value in unit.sensed().items()}
            for name, unit in plant.units.items()
        }
        step = controller.step(Snapshot(now_s, hour.timestamp() + now_s, samples), state, inbox)
        for proposal in step.proposals:
            plant.units[proposal.device].write(proposal.point, proposal.value)
        state = step.state
        inbox = Inbox(results={job.key: JobResult(job.function(job.argument)) for job in step.jobs})
        for part in range(1, STEPS_A_CYCLE + 1):
            plant.step(now_s + part * CYCLE_S / STEPS_A_CYCLE, CYCLE_S / STEPS_A_CYCLE)
        load_kw = sum(unit.totals().get("load_kw", 0.0) for unit in plant.units.values())
        if load_kw < highest_kw:
            return False
        highest_kw = load_kw
    return highest_kw >= controller.plant.full_load_kw


def succeeds_on_the_bench(hour: datetime) -> bool:
    request = request_at(hour, *GATE_OFF)
    load_kw = study_of(request).bench(request).trace["site.load_kw"]
    return bool(load_kw[-1] >= 12915 and (load_kw[1:] >= load_kw[:-1]).all())


def assessed(scenario: Scenario, hour: datetime, knows_past: bool) -> Assessment:
    plant = scenario.site.controllers["black_start"].controller.plant
    sky, records = watch(scenario.inputs["irradiance"].series, hour.timestamp(), knows_past)
    case = plant.case(len(plant.units), 0.6)
    question = Question(Sources(hour.timestamp(), sky), horizon_s(plant.settings), plant.pv_kw, case, records)
    return answer(question).assessment


def report(title: str, found: list[Assessment], outcomes: list[bool]) -> None:
    print(f"\n{title}\n{'gate':22}{'goes':>6}{'wrongly':>9}{'refuses':>9}{'wrongly':>9}")
    gates = {
        "eta >= 1": [each.eta >= 1 for each in found],
        "probability >= 0.9": [each.success_probability >= 0.9 for each in found],
        "both (the default)": [not each.obstacle for each in found],
        "probability >= 0.5": [each.success_probability >= 0.5 for each in found],
    }
    for name, goes in gates.items():
        pairs = list(zip(goes, outcomes, strict=True))
        wrong_go, wrong_stop = pairs.count((True, False)), pairs.count((False, True))
        print(f"{name:22}{sum(goes):6}{wrong_go:9}{goes.count(False):9}{wrong_stop:9}")
    pairs = [(each.success_probability, outcome) for each, outcome in zip(found, outcomes, strict=True)]
    for low, high in ((0, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 1.01)):
        if inside := [pair for pair in pairs if low <= pair[0] < high]:
            said, came = (fmean(column) for column in zip(*inside, strict=True))
            print(f"said {low:.1f}-{high:.1f}: {len(inside):3} hours, mean {said:.2f}, succeeded {came:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bench", type=int, metavar="N")
    every = parser.parse_args().bench
    if not DATA.exists():
        sys.exit(f"skipped: {DATA.name} is absent")
    ungated, gated = (study_of(r).load(r) for r in (request_at(HOURS[0], *GATE_OFF), request_at(HOURS[0])))
    outcomes = [succeeds(ungated, hour) for hour in HOURS]
    print(f"{sum(outcomes)} of {len(HOURS)} hours succeed in closed loop")
    for title, knows_past in (("knowing the past", True), ("knowing one reading", False)):
        report(title, [assessed(gated, hour, knows_past) for hour in HOURS], outcomes)
    if every:
        same = [succeeds_on_the_bench(h) == o for h, o in list(zip(HOURS, outcomes, strict=True))[::every]]
        print(f"\nthe full bench agrees on {sum(same)} of {len(same)} hours")


if __name__ == "__main__":
    main()
