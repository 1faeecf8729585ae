"""Writes each turbine's limit, and the two references of those that take them."""

from dataclasses import dataclass, field

from ...model import HOLD, Device, Proposal, Safe, Snapshot
from ..controller import Controller, Inbox, Report, Step
from ..timing import was_away
from ..wiring import Wiring
from .law import Loop, advance, take_over
from .settings import WindCurtailmentSettings

_READS = ("power_kw", "speed_rad_s")
_REFERENCES = ("pitch_reference_kw", "speed_reference_rad_s")
_SLOWEST_CYCLE_S = 0.5
_OWN_CONTROL = Safe(0.0)
_NO_LIMIT = 0.999


@dataclass(frozen=True, slots=True)
class State:
    loops: dict[str, Loop] = field(default_factory=dict)
    last_step_s: float | None = None


class WindCurtailment(Controller[WindCurtailmentSettings, State]):
    settings_type = WindCurtailmentSettings
    state_type = State

    def __init__(self, settings: WindCurtailmentSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._cycle_s = wiring.cycle_s
        writes = [] if settings.limit is None else ["limit_kw"]
        self._turbines = wiring.devices("turbines", settings.turbines, "wind", ["limit_kw"], writes)
        self._steered = [turbine for turbine in self._turbines if self._can_steer(turbine, wiring)]
        if self._steered and wiring.cycle_s > _SLOWEST_CYCLE_S:
            wiring.warn(
                "method", "'speed' needs a cycle of at most 500ms, so the turbines just get the limit"
            )
            self._steered = []
        for turbine in self._steered:
            wiring.device("turbines", turbine.name, "wind", _READS, _REFERENCES)

    def _can_steer(self, turbine: Device, wiring: Wiring) -> bool:
        if self.settings.method == "pitch" or not turbine.points:
            return False
        lacking = [point for point in _READS if point not in turbine.points]
        lacking += [p for p in _REFERENCES if p not in turbine.points or not turbine.points[p].writable]
        if lacking:
            wiring.warn("turbines", f"'{turbine.name}' lacks {', '.join(lacking)}, so it just gets the limit")
        return not lacking

    def step(self, snapshot: Snapshot, state: State, inbox: Inbox) -> Step[State]:
        settings, proposals, alarms, loops = self.settings, [], {}, {}
        if settings.limit is not None:
            proposals += [
                Proposal(turbine.name, "limit_kw", settings.limit * turbine.rated_kw, "P_set", HOLD)
                for turbine in self._turbines
            ]
        earlier = {} if was_away(snapshot.time_s, state.last_step_s, self._cycle_s) else state.loops
        for turbine in self._steered:
            name, rated_kw = turbine.name, turbine.rated_kw
            power_kw, speed_rad_s = (snapshot.number(name, point) for point in _READS)
            # Read back, so that normal dispatch or an operator can be the one who sets it.
            limit_kw = snapshot.number(name, "limit_kw")
            if power_kw is None or speed_rad_s is None or limit_kw is None:
                alarms[f"stale.{name}"] = f"no good reading from '{name}'; it is left to meet its limit alone"
                continue
            if limit_kw >= _NO_LIMIT * rated_kw or snapshot.text(name, "state") not in ("running", None):
                continue
            power, limit = power_kw / rated_kw, limit_kw / rated_kw
            loop = earlier.get(name) or take_over(settings, power, speed_rad_s)
            loops[name] = loop = advance(settings, loop, power, speed_rad_s, limit, self._cycle_s)
            pitch_kw = limit_kw if loop.may_pitch else rated_kw
            proposals += [
                Proposal(name, "pitch_reference_kw", pitch_kw, "equation 3", HOLD),
                Proposal(name, "speed_reference_rad_s", loop.reference_rad_s, "equation 2", _OWN_CONTROL),
            ]
        figures = {"steered": list(loops), "may_pitch": [name for name in loops if loops[name].may_pitch]}
        summary = f"{len(loops)} of {len(self._turbines)} turbines are steered by speed"
        return Step(State(loops, snapshot.time_s), proposals, Report("running", summary, figures), alarms)
