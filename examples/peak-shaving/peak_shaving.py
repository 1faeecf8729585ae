"""Keeps a site's import under a peak, and its export under a limit, with a battery and PV."""

from dataclasses import dataclass

from pydantic import Field

from gridloop.config import Settings
from gridloop.control import Controller, Inbox, Report, Step, Wiring
from gridloop.model import Proposal, Safe, Snapshot


class Limits(Settings):
    meter: str
    bess: str
    pv: str
    peak_kw: float = Field(gt=0, description="The most that the site may import.")
    export_kw: float = Field(ge=0, description="The most that it may export.")


@dataclass(frozen=True)
class State:
    highest_import_kw: float = 0.0


class PeakShaving(Controller[Limits, State]):
    settings_type = Limits
    state_type = State

    def __init__(self, settings: Limits, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self.meter = wiring.device("meter", settings.meter, "meter", ["power_kw"])
        self.bess = wiring.device("bess", settings.bess, "bess", ["power_kw", "soc"], ["setpoint_kw"])
        self.pv = wiring.device("pv", settings.pv, "pv", ["power_kw"], ["limit_kw"])

    def step(self, snapshot: Snapshot, state: State, inbox: Inbox) -> Step[State]:
        limits, bess, pv = self.settings, self.bess, self.pv
        grid_kw, bess_kw, pv_kw = (snapshot.number(d.name, "power_kw") for d in (self.meter, bess, pv))
        soc = snapshot.number(bess.name, "soc")
        if grid_kw is None or bess_kw is None or pv_kw is None or soc is None:
            # With no proposals, both points go to their safe values.
            return Step(state, report=Report("blind"), alarms={"blind": "a reading is missing"})

        load_kw = grid_kw + bess_kw + pv_kw
        room_kw = bess.rated_kw if soc < 0.85 else 0.0
        if load_kw - pv_kw > limits.peak_kw:
            phase, setpoint_kw = "shaving", load_kw - pv_kw - limits.peak_kw
        else:
            phase, setpoint_kw = "storing", -min(max(pv_kw - load_kw, 0.0), room_kw)
        # By what the battery really takes, so that the limit holds even if it takes nothing.
        limit_kw = load_kw + limits.export_kw + min(max(-bess_kw, 0.0), room_kw)
        proposals = [
            Proposal(bess.name, "setpoint_kw", setpoint_kw, phase),
            Proposal(pv.name, "limit_kw", limit_kw, "the export limit", Safe(limits.export_kw)),
        ]
        state = State(max(state.highest_import_kw, grid_kw))
        return Step(state, proposals, Report(phase, figures={"highest_import_kw": state.highest_import_kw}))
