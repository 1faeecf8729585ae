"""Watches the gensets' load, and has the battery take a disturbance off them."""

from dataclasses import dataclass, replace
from enum import StrEnum

from ...model import HOLD, Priority, Proposal, Safe, Snapshot
from ..controller import Controller, Inbox, Report, Step
from ..gensets import GensetLoad, peer_figure, read_gensets
from ..limits import clamp
from ..timing import has_lasted, was_away
from ..wiring import Wiring
from .settings import FaultDetectorSettings

# A battery that stopped dead at its limit would hand the whole fault back at once.
_FADE_SOC = 0.01
# The gensets and the battery are not read at the same instant, so full steps would ring.
_SMOOTHING_S = 0.3


class Phase(StrEnum):
    NORMAL = "normal"
    CONFIRMING = "confirming"
    EMERGENCY = "emergency"
    RELEASING = "releasing"
    HOLDING = "holding"


_IDLE = (Phase.NORMAL, Phase.CONFIRMING)


@dataclass(frozen=True, slots=True)
class State:
    """`since_s` is when the fault was first seen while confirming, and last seen in an emergency.

    With `is_resuming`, the battery holds some power from before a restart, and has not been read since.
    """

    phase: Phase = Phase.NORMAL
    since_s: float = 0.0
    is_outside: bool = False
    setpoint_kw: float | None = None
    last_step_s: float | None = None
    is_resuming: bool = False

    @property
    def has_battery(self) -> bool:
        return self.setpoint_kw is not None or self.is_resuming


@dataclass(frozen=True, slots=True)
class _Battery:
    power_kw: float
    lowest_kw: float
    highest_kw: float

    def limited(self, power_kw: float) -> float:
        return clamp(power_kw, self.lowest_kw, self.highest_kw)


class FaultDetector(Controller[FaultDetectorSettings, State]):
    settings_type = FaultDetectorSettings
    state_type = State

    def __init__(self, settings: FaultDetectorSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._cycle_s = wiring.cycle_s
        self._gensets = wiring.devices("gensets", settings.gensets, "genset", reads=["power_kw"])
        self._bess = wiring.device("bess", settings.bess, "bess", ["power_kw", "soc"], ["setpoint_kw"])
        self._most_kw = min(self._bess.rated_kw, settings.high_rate * self._bess.capacity_kwh)
        if wiring.cycle_s > settings.pickup_s > 0:
            wiring.warn("pickup", "is shorter than the site's cycle, so a fault is answered late")
        reserve_kw = settings.reserve_kw or settings.base_point * max(g.rated_kw for g in self._gensets)
        if self._most_kw < reserve_kw and not wiring.errors:
            wiring.warn(
                "bess",
                f"'{settings.bess}' is too small for the reserve: its rated_kw, capacity_kwh and high_rate"
                f" allow {self._most_kw:g} kW, and reserve_kw is {reserve_kw:g}",
            )

    def step(self, snapshot: Snapshot, state: State, inbox: Inbox) -> Step[State]:
        gensets, battery = read_gensets(snapshot, self._gensets), self._read_battery(snapshot, inbox)
        if was_away(snapshot.time_s, state.last_step_s, self._cycle_s):
            # What was saved may be older than what the battery was last told.
            resumed = replace(state, setpoint_kw=None, is_resuming=state.has_battery or battery is not None)
            state = State() if state.phase in _IDLE else resumed
        if state.is_resuming and battery is not None:
            state = replace(state, setpoint_kw=battery.power_kw, is_resuming=False)
        before = state
        if gensets.names:
            wanted_kw = (peer_figure(inbox.reports, self._gensets, "bess_wanted_kw") or {}).get(
                self._bess.name, 0.0
            )
            state = self._advance(state, snapshot.time_s, gensets, battery, wanted_kw)
        elif not gensets.unknown or state.phase in _IDLE:
            state = State()
        elif battery is not None and state.setpoint_kw is not None:  # blind, it holds, within the SOC limits
            state = replace(state, setpoint_kw=battery.limited(state.setpoint_kw))
        return Step(
            replace(state, last_step_s=snapshot.time_s),
            self._proposals(before, state),
            self._report(state, gensets),
            self._alarms(state, gensets, battery),
        )

    def _read_battery(self, snapshot: Snapshot, inbox: Inbox) -> _Battery | None:
        name, settings = self._bess.name, self.settings
        power_kw, soc = snapshot.number(name, "power_kw"), snapshot.number(name, "soc")
        if power_kw is None or soc is None:
            return None
        if name in inbox.locked_out or snapshot.text(name, "state") in ("off", "starting", "fault"):
            return _Battery(power_kw, 0.0, 0.0)
        return _Battery(
            power_kw,
            -self._most_kw * clamp((settings.soc_max - soc) / _FADE_SOC, 0.0, 1.0),
            self._most_kw * clamp((soc - settings.soc_min) / _FADE_SOC, 0.0, 1.0),
        )

    def _advance(
        self, state: State, now_s: float, gensets: GensetLoad, battery: _Battery | None, wanted_kw: float
    ) -> State:
        settings, (low, high) = self.settings, self.settings.band
        inset = settings.hysteresis if state.is_outside else 0.0
        is_outside = not low + inset <= gensets.load <= high - inset
        is_fresh_fault = is_outside and not state.is_outside
        state = replace(state, is_outside=is_outside)
        if state.phase in _IDLE:
            if not is_outside:
                return State()
            # By the readings' own times: a genset that has fallen silent confirms nothing.
            since_s = gensets.seen_s if is_fresh_fault else state.since_s
            if not has_lasted(since_s, gensets.seen_s, settings.pickup_s):
                return State(Phase.CONFIRMING, since_s, is_outside=True)
        if is_outside:
            state = replace(state, phase=Phase.EMERGENCY, since_s=now_s)
        if state.phase is Phase.EMERGENCY and not has_lasted(state.since_s, now_s, settings.dropout_s):
            return state if battery is None else self._support(state, gensets, battery, is_fresh_fault)
        if battery is not None:
            return self._release(state, gensets, battery, wanted_kw)
        return replace(state, phase=Phase.HOLDING) if state.has_battery else State()

    def _support(self, state: State, gensets: GensetLoad, battery: _Battery, at_once: bool) -> State:
        needed_kw = battery.power_kw + gensets.power_kw - self.settings.base_point * gensets.rated_kw
        if state.setpoint_kw is not None and not at_once:
            gain = self._cycle_s / (self._cycle_s + _SMOOTHING_S)
            needed_kw = state.setpoint_kw + gain * (needed_kw - state.setpoint_kw)
        return replace(state, setpoint_kw=battery.limited(needed_kw))

    def _release(self, state: State, gensets: GensetLoad, battery: _Battery, wanted_kw: float) -> State:
        settings, (low, high) = self.settings, self.settings.band
        present_kw = battery.power_kw if state.setpoint_kw is None else state.setpoint_kw
        shared_kw = battery.power_kw + gensets.power_kw
        wanted_kw = battery.limited(wanted_kw)
        bearable_kw = clamp(
            wanted_kw,
            shared_kw - (high - settings.hysteresis) * gensets.rated_kw,
            shared_kw - (low + settings.hysteresis) * gensets.rated_kw,
        )
        most_kw = settings.release_kw_s * self._cycle_s
        setpoint_kw = battery.limited(clamp(bearable_kw, present_kw - most_kw, present_kw + most_kw))
        if setpoint_kw == wanted_kw:
            return State(setpoint_kw=setpoint_kw)
        # Once held up, noise must not pass for progress.
        is_held = bearable_kw != wanted_kw and (state.phase is Phase.HOLDING or setpoint_kw == bearable_kw)
        return replace(state, phase=Phase.HOLDING if is_held else Phase.RELEASING, setpoint_kw=setpoint_kw)

    def _proposals(self, before: State, state: State) -> list[Proposal]:
        name = self._bess.name
        if state.phase not in _IDLE and state.setpoint_kw is not None:
            return [Proposal(name, "setpoint_kw", state.setpoint_kw, state.phase, HOLD, Priority.EMERGENCY)]
        # A last claim, which takes back the hold.
        if state.phase in _IDLE and before.phase not in _IDLE and before.has_battery:
            setpoint_kw = state.setpoint_kw or 0.0
            return [Proposal(name, "setpoint_kw", setpoint_kw, "released", Safe(0.0), Priority.EMERGENCY)]
        return []

    def _report(self, state: State, gensets: GensetLoad) -> Report:
        figures = {
            "gensets": [genset.name for genset in self._gensets],
            "genset_load": round(gensets.load, 3) if gensets.names else None,
            "disturbance": None if state.phase is Phase.NORMAL else state.phase.value,
            "support_kw": 0.0 if state.phase in _IDLE else round(state.setpoint_kw or 0.0, 1),
        }
        summary = f"the gensets are at {gensets.load:.2f}" if gensets.names else "no genset is seen on load"
        return Report(state.phase.value, summary, figures)

    def _alarms(self, state: State, gensets: GensetLoad, battery: _Battery | None) -> dict[str, str]:
        alarms, name = gensets.alarms(), self._bess.name
        if not gensets.names and not gensets.unknown:
            alarms["no_genset"] = "no genset is on load"
        if battery is None:
            alarms["battery"] = f"no good reading from '{name}', so it cannot be dispatched"
        elif battery.highest_kw == 0:
            alarms["battery"] = f"'{name}' is empty or out of service, so it cannot relieve an overload"
        if state.phase is Phase.EMERGENCY:
            alarms["emergency"] = "the gensets' load left its band"
            at_limit = battery and state.setpoint_kw in (battery.lowest_kw, battery.highest_kw)
            if state.is_outside and at_limit:
                alarms["exhausted"] = f"'{name}' is at its limit, and the gensets are still outside the band"
        elif state.phase is Phase.HOLDING:
            alarms["holding"] = f"'{name}' cannot be released; change the generation or the load"
        return alarms
