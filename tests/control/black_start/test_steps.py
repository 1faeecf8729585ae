"""Single steps of the sequence and of trimming, with no plant behind them."""

import pytest

from gridloop.control import Inbox
from gridloop.control.black_start.state import Phase, State
from gridloop.runtime.site import load_site
from support import ROOT, snapshot
from support.island import proposed


@pytest.fixture(scope="module")
def controller():
    return load_site(ROOT / "config/sites/black-start.yaml").controllers["black_start"].controller


def step_at(controller, time_s, before, *actions, unit=None, **bess):
    """Without `unit` and `bess`, a dead plant with every feeder open."""
    plant = {name: unit or {"state": "off"} for name in controller.plant.units}
    plant |= {feeder.name: {"closed": False} for feeder in controller.plant.feeders}
    plant["bess"] = {"state": "off", "soc": 0.6, "power_kw": 0.0, "frequency_hz": 0.0} | bess
    return controller.step(snapshot(time_s, time_s, **plant), before, Inbox(actions))


@pytest.mark.parametrize("phase", [Phase.ISOLATING, Phase.FORMING])
@pytest.mark.parametrize(("frequency_hz", "order"), [(0.0, "forming"), (None, None), (50.0, None)])
def test_only_a_bus_that_is_seen_dead_is_energised(controller, phase, frequency_hz, order):
    first = step_at(controller, 1, State(phase), frequency_hz=frequency_hz)
    second = step_at(controller, 2, first.state, frequency_hz=frequency_hz)
    assert proposed(second).get("bess.mode") == order


@pytest.mark.parametrize(("time_s", "actions"), [(31, ()), (3600, ()), (1, ("abort",))])
def test_an_order_to_form_that_was_not_obeyed_is_taken_back(controller, time_s, actions):
    steps = [step_at(controller, time_s, State(Phase.FORMING), *actions)]
    steps.append(step_at(controller, time_s + 1, steps[0].state))
    assert steps[1].report.phase == "aborted"
    assert {proposed(step).get("bess.mode") for step in steps} - {None} == {"off"}


def test_an_abort_that_leaves_the_bus_live_says_so(controller):
    stopping = State(Phase.STOPPING, reason="on command")
    report = step_at(controller, 61, stopping, state="forming", frequency_hz=50.0).report
    assert (report.phase, report.gave_up) == ("aborted", True)
    assert "not seen to stop" in report.summary


@pytest.mark.parametrize(("soc", "sign"), [(0.5, 1), (0.8, -1)])
def test_trimming_steers_the_soc_back(controller, soc, sign):
    unit = {"state": "limited", "power_kw": 250.0}
    step = step_at(controller, 1, State(Phase.COMPLETE), unit=unit, state="forming", soc=soc)
    limits_kw = [kw for point, kw in proposed(step).items() if point.endswith(".limit_kw")]
    correction_kw = 0.4 * controller.plant.bess.rated_kw
    assert sum(limits_kw) == pytest.approx(40 * 250 + sign * correction_kw)
