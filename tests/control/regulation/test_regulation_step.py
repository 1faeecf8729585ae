"""The controller alone, one cycle at a time, on a 4 x 4 array whose lower half is shaded."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from gridloop.control import Inbox, JobResult, Wiring
from gridloop.control.regulation import CONTROLLER
from gridloop.control.regulation.rows import as_installed
from gridloop.control.regulation.state import State
from gridloop.model import KINDS, Device, Series
from gridloop.model.switch_matrix import checksum, commit_code
from support import snapshot
from support.arrays import regulation_settings

SHADED = (1000.0,) * 8 + (400.0,) * 8
INSTALLED = tuple(map(float, as_installed(4, 4).ravel()))


def device(name, kind, **ratings):
    points = {p: replace(s, length=16, low=None, high=None) for p, s in KINDS[kind].points.items()}
    return Device(name, kind, points, **ratings)


class Rig:
    """Jobs are solved at once, and arrive a cycle later. The matrix obeys only as far as a test says."""

    def __init__(self, **changes):
        devices = [
            device("pv", "pv", rated_kw=1000),
            device("matrix", "switch_matrix"),
            device("bess", "bess", rated_kw=600, capacity_kwh=600),
            device("grid", "meter"),
        ]
        settings = regulation_settings(**{"capacity_kw": 200, "schedule_kw": 450, "tolerance": 0, **changes})
        self.controller = CONTROLLER(settings, Wiring({each.name: each for each in devices}))
        self.matrix = {"rows": 4.0, "columns": 4.0, "state": "closed", "sequence": 7.0, "stuck": (0.0,) * 5}
        self.matrix |= {"wiring": INSTALLED, "staged_checksum": 0.0, "irradiance_w_m2": SHADED}
        self.pv, self.bess = {"power_kw": 500.0}, {"power_kw": 0.0, "soc": 0.5, "state": "following"}
        self.grid = {"power_kw": -500.0, "signal_kw": 400.0}
        self.state, self.time_s, self.results, self.inbox = State(), 0.0, {}, {}

    def cycle(self, count=1):
        for _ in range(count):
            grid = {"signal_count": self.time_s, **self.grid}
            seen = snapshot(self.time_s, pv=self.pv, matrix=self.matrix, bess=self.bess, grid=grid)
            self.step = self.controller.step(seen, self.state, Inbox(results=self.results, **self.inbox))
            self.state, self.time_s = self.step.state, self.time_s + 1
            self.results = {job.key: JobResult(job.function(job.argument)) for job in self.step.jobs}
        return {proposal.point: proposal.value for proposal in self.step.proposals}

    def stage(self):
        staged = self.cycle(2)["staged_wiring"]
        self.matrix["staged_checksum"] = float(checksum(staged))
        return staged

    def switches_within(self, cycles):
        return any({"staged_wiring", "commit"} & self.cycle().keys() for _ in range(cycles))


def test_a_wiring_is_staged_checked_committed_once_and_read_back():
    rig = Rig()
    staged = rig.stage()
    assert rig.cycle()["commit"] == commit_code(7, checksum(staged))
    rig.matrix |= {"state": "making", "sequence": 8.0}
    assert not rig.switches_within(3)
    rig.matrix |= {"state": "closed", "wiring": staged}
    rig.cycle()
    assert (rig.step.notes, rig.step.alarms, rig.step.report.figures["moves"]) == (["rewired matrix"], {}, 8)


def test_the_battery_meets_the_dip_in_the_cycle_of_the_commit():
    rig = Rig()
    rig.stage()
    assert rig.cycle()["setpoint_kw"] == pytest.approx(400 - 50)


def test_nothing_is_committed_that_the_matrix_does_not_show_as_staged():
    rig = Rig()
    assert not any("commit" in rig.cycle() for _ in range(20))
    assert rig.step.alarms == {"rewiring.matrix": "matrix did not take a staged wiring"}


@pytest.mark.parametrize(
    "change",
    [
        {"irradiance_w_m2": (700.0,) * 16},
        {"irradiance_w_m2": None},
        {"state": "tripped"},
        {"stuck": (1.0, 2.0, 3.0, 4.0, 0.0)},
        {"stuck": None},
        {"rows": 5.0},
        {"wiring": (0.0,) * 16},
    ],
)
def test_a_staged_wiring_is_dropped_when_its_grounds_are_gone(change):
    rig = Rig()
    rig.stage()
    rig.matrix |= change
    assert not rig.switches_within(3)


@pytest.mark.parametrize("name", ["matrix", "pv"])
def test_a_locked_out_array_is_not_switched(name):
    rig = Rig()
    rig.stage()
    rig.inbox = {"locked_out": frozenset({name})}
    assert not rig.switches_within(3)


def test_an_illegal_plan_never_reaches_the_matrix():
    rig = Rig()
    rig.cycle()
    rig.results["plan"].value["wirings"]["matrix"] = [0, 1, 2, 3] * 4
    assert not rig.switches_within(3)


def test_an_array_rests_for_the_dwell_time():
    rig = Rig()
    staged = rig.stage()
    rig.cycle()
    rig.matrix |= {"sequence": 8.0, "wiring": staged}
    rig.cycle()
    rig.matrix["irradiance_w_m2"] = tuple(300.0 if row < 2 else 1000.0 for row in staged)
    assert not rig.switches_within(29)
    assert rig.switches_within(5)


def test_a_small_gain_is_taken_only_once_its_shade_has_stood():
    rig = Rig()
    rig.matrix["irradiance_w_m2"] = (1000.0,) * 8 + (850.0,) * 8
    assert not rig.switches_within(100)
    assert rig.switches_within(200)


def test_no_rewiring_for_power_that_would_be_curtailed():
    rig = Rig()
    rig.bess["soc"] = 0.9
    assert not rig.switches_within(5)


@pytest.mark.parametrize("noise", [0.005, 0.02, 0.05])
@pytest.mark.parametrize("light", [(800.0,) * 16, (1000.0, 400.0) * 8], ids=["even", "balanced"])
def test_sensor_noise_commits_nothing(noise, light):
    rig, rng = Rig(horizon=1), np.random.default_rng(1)
    for _ in range(600):
        rig.matrix["irradiance_w_m2"] = tuple(light * rng.normal(1, noise, 16))
        proposed = rig.cycle()
        assert "commit" not in proposed
        rig.matrix["staged_checksum"] = float(checksum(proposed.get("staged_wiring", ())))


def test_negative_irradiance_is_named_by_row_and_column():
    rig = Rig()
    rig.matrix["irradiance_w_m2"] = (*SHADED[:6], -40.0, *SHADED[7:])
    assert not rig.switches_within(3)
    assert "row 2, column 3: the irradiance is negative" in rig.step.alarms["array.matrix"]


def test_a_sensors_offset_at_night_is_no_alarm():
    rig = Rig()
    rig.matrix["irradiance_w_m2"] = (-1.0,) * 16
    assert not rig.switches_within(3) and not rig.step.alarms


@pytest.mark.parametrize(
    ("soc", "signal_kw", "battery_kw", "limit_kw"),
    [
        (0.5, 400, -100, 1000),
        (0.5, 700, 200, 1000),
        (0.9, 400, 0, 400),
        (0.1, 700, 0, 1000),
        (0.5, -300, -600, 300),
    ],
)
def test_the_battery_goes_first_and_pv_limits_take_the_rest(soc, signal_kw, battery_kw, limit_kw):
    rig = Rig(rewire=False)
    rig.bess["soc"], rig.grid["signal_kw"] = soc, signal_kw
    assert rig.cycle(2) == pytest.approx({"setpoint_kw": battery_kw, "limit_kw": limit_kw})


def test_losses_that_only_the_meter_sees_are_made_up():
    rig = Rig(rewire=False)
    rig.grid["power_kw"] = -470.0
    assert rig.cycle(2)["setpoint_kw"] == pytest.approx(-70)


@pytest.mark.parametrize("change", [{"soc": None}, {"state": "fault"}, {"state": "forming"}])
def test_a_battery_that_cannot_follow_is_let_go(change):
    rig = Rig(rewire=False)
    rig.bess |= change
    assert rig.cycle(2) == pytest.approx({"limit_kw": 400}) and "battery" in rig.step.alarms


def test_a_signal_out_of_reach_raises_an_alarm():
    rig = Rig(rewire=False)
    rig.grid["signal_kw"] = 1500.0
    assert rig.cycle(40)["setpoint_kw"] == 600 and "tracking" in rig.step.alarms


@pytest.mark.parametrize("change", [{"signal_kw": None}, {"signal_count": 3.0}, {"signal_kw": 4e6}])
def test_a_stale_signal_falls_back_to_the_schedule(change):
    rig = Rig(rewire=False)
    rig.grid |= change
    assert rig.cycle(13)["setpoint_kw"] == pytest.approx(-50)
    assert rig.step.report.phase == "scheduled" and "following the schedule" in rig.step.alarms["signal"]


@pytest.mark.parametrize("has_run", [False, True], ids=["first start", "restart"])
def test_a_signal_is_followed_only_once_its_heartbeat_is_seen_to_change(has_run):
    rig = Rig(rewire=False)
    if has_run:
        rig.cycle(3)
        rig.time_s += 600
    rig.grid["signal_count"] = 77.0
    for second in range(13):
        rig.cycle()
        assert rig.step.report.figures["target_kw"] == 450
        assert ("signal" in rig.step.alarms) == (second > 10)
    rig.grid["signal_count"] = 78.0
    assert rig.cycle()["setpoint_kw"] == pytest.approx(-100) and not rig.step.alarms


def test_the_schedules_feed_comes_first_and_without_any_the_pv_runs_free():
    rig = Rig(rewire=False, schedule="day", schedule_kw=None)
    rig.grid["signal_kw"] = None
    assert rig.cycle() == {"limit_kw": 1000} and rig.step.report.phase == "free"
    rig.inbox = {"feeds": {"day": {"schedule_kw": Series((-9, 9), (300, 300))}}}
    assert rig.cycle()["setpoint_kw"] == pytest.approx(-200)


def test_without_optimisation_nothing_is_written():
    rig = Rig(rewire=False, use_battery=False)
    assert not any(rig.cycle() for _ in range(10))
    assert rig.step.report.figures["revenue"]["energy"] == pytest.approx(0.5)


def test_a_step_leaves_its_state_alone_and_the_state_survives_json():
    rig, adapter = Rig(), TypeAdapter(State)
    rig.cycle(12)
    before, kept = rig.state, copy.deepcopy(rig.state)
    rig.cycle(12)
    assert before == kept
    assert adapter.validate_json(adapter.dump_json(rig.state)) == rig.state
