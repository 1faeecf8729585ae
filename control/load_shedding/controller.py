"""Sheds on a lasting overload, and restores one feeder at a time."""

from dataclasses import dataclass, field, replace

from ...model import HOLD, Device, Priority, Proposal, Snapshot
from ..controller import Controller, Inbox, Report, Step
from ..gensets import GensetLoad, peer_figure, read_gensets
from ..timing import has_lasted, held_since, was_away
from ..wiring import Wiring
from .settings import LoadSheddingSettings


@dataclass(frozen=True, slots=True)
class State:
    """`shed_kw` and `closing_kw` have what each feeder drew. Each `…_s` is since when that has held."""

    shed_kw: dict[str, float] = field(default_factory=dict)
    closing_kw: dict[str, float] = field(default_factory=dict)
    switched_s: float | None = None
    over_s: float | None = None
    far_over_s: float | None = None
    room_s: float | None = None
    last_step_s: float | None = None


class LoadShedding(Controller[LoadSheddingSettings, State]):
    settings_type = LoadSheddingSettings
    state_type = State

    def __init__(self, settings: LoadSheddingSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._cycle_s = wiring.cycle_s
        self._gensets = wiring.devices("gensets", settings.gensets, "genset", ["power_kw"])
        self._feeders = wiring.devices("loads", settings.loads, "load", writes=["close"])

    def step(self, snapshot: Snapshot, state: State, inbox: Inbox) -> Step[State]:
        settings, now_s, gensets = self.settings, snapshot.time_s, read_gensets(snapshot, self._gensets)
        if was_away(now_s, state.last_step_s, self._cycle_s):
            state = State(state.shed_kw, state.closing_kw)
        names = {feeder.name for feeder in self._feeders}  # an edit of the site may have removed one
        state = replace(state, shed_kw=_only(state.shed_kw, names), closing_kw=_only(state.closing_kw, names))
        before, seen_s = state, gensets.seen_s
        is_switching = (
            state.switched_s is not None and seen_s - state.switched_s < settings.breaker_deadline_s
        )
        is_calm = not peer_figure(inbox.reports, self._gensets, "disturbance") and not gensets.unknown
        room_kw = settings.down_to * gensets.rated_kw - gensets.power_kw
        spare_kw = room_kw if gensets.names and is_calm else 0.0
        if not is_switching:
            state = _follow_closing(snapshot, state, spare_kw)
        waiting = state.shed_kw.keys() - inbox.locked_out
        next_back = next((f.name for f in reversed(self._feeders) if f.name in waiting), None)
        has_room = next_back is not None and state.shed_kw[next_back] <= spare_kw
        state = replace(
            state,
            over_s=held_since(state.over_s, gensets.load > settings.above, seen_s),
            far_over_s=held_since(state.far_over_s, gensets.load > settings.fast_above, seen_s),
            room_s=held_since(state.room_s, has_room, seen_s),
            last_step_s=now_s,
        )
        is_overloaded = has_lasted(state.over_s, seen_s, settings.delay_s) or has_lasted(
            state.far_over_s, seen_s, settings.fast_delay_s
        )
        if is_overloaded and not is_switching:
            state = self._shed(snapshot, state, -room_kw, inbox.locked_out)
        elif next_back and has_lasted(state.room_s, seen_s, settings.restore_after_s):
            shed_kw = dict(state.shed_kw)
            closing_kw = state.closing_kw | {next_back: shed_kw.pop(next_back)}
            state = replace(state, shed_kw=shed_kw, closing_kw=closing_kw, switched_s=now_s, room_s=None)
        # Without room, an order waits: a breaker that cannot be read may or may not have closed.
        closing = [name for name, kw in state.closing_kw.items() if is_switching or kw <= spare_kw]
        proposals = [
            *(Proposal(name, "close", False, "overload", HOLD, Priority.EMERGENCY) for name in state.shed_kw),
            *(Proposal(name, "close", True, "room again", HOLD) for name in closing),
        ]
        notes = [f"shed {name}" for name in state.shed_kw if name not in before.shed_kw]
        notes += [f"restored {name}" for name in before.shed_kw if name not in state.shed_kw]
        alarms = self._alarms(snapshot, state, gensets, is_overloaded)
        return Step(state, proposals, self._report(state), alarms, notes)

    def _shed(self, snapshot: Snapshot, state: State, excess_kw: float, locked_out: frozenset[str]) -> State:
        shed_kw = dict(state.shed_kw)
        for feeder in self._feeders:
            is_candidate = feeder.name not in shed_kw and feeder.name not in locked_out
            if excess_kw > 0 and is_candidate and (drawn_kw := _drawn_kw(snapshot, feeder)) > 0:
                shed_kw[feeder.name] = drawn_kw
                excess_kw -= drawn_kw
        if shed_kw == state.shed_kw:
            return state
        closing_kw = _only(state.closing_kw, state.closing_kw.keys() - shed_kw.keys())
        return replace(state, shed_kw=shed_kw, closing_kw=closing_kw, switched_s=snapshot.time_s)

    def _report(self, state: State) -> Report:
        figures = {
            "gensets": [genset.name for genset in self._gensets],
            "shed": list(state.shed_kw),
            "shed_kw": round(sum(state.shed_kw.values())),
        }
        return Report("shed" if state.shed_kw else "normal", ", ".join(state.shed_kw), figures)

    def _alarms(
        self, snapshot: Snapshot, state: State, gensets: GensetLoad, is_overloaded: bool
    ) -> dict[str, str]:
        alarms = gensets.alarms() | {f"shed.{name}": f"'{name}' is shed" for name in state.shed_kw}
        if state.switched_s is None or has_lasted(
            state.switched_s, snapshot.time_s, self.settings.breaker_deadline_s
        ):
            for name in state.shed_kw:
                if snapshot.flag(name, "closed"):
                    alarms[f"stuck.{name}"] = f"'{name}' has not opened"
            alarms |= {f"stuck.{name}": f"'{name}' has not closed" for name in state.closing_kw}
            if is_overloaded:
                alarms["exhausted"] = "the gensets are overloaded, and nothing is left to shed"
        return alarms


def _follow_closing(snapshot: Snapshot, state: State, spare_kw: float) -> State:
    """An order to close stands until the breaker, or failing that the order's own register, shows it.

    It is called off once the room has gone, or a breaker that came free would close into an overload.
    """
    shed_kw, closing_kw = dict(state.shed_kw), {}
    for name, kw in state.closing_kw.items():
        closed = snapshot.flag(name, "closed")
        closed = snapshot.flag(name, "close") if closed is None else closed
        if closed is False and kw > spare_kw:
            shed_kw[name] = kw
        elif not closed:
            closing_kw[name] = kw
    return replace(state, shed_kw=shed_kw, closing_kw=closing_kw)


def _only(feeders_kw: dict[str, float], names: set[str]) -> dict[str, float]:
    return {name: kw for name, kw in feeders_kw.items() if name in names}


def _drawn_kw(snapshot: Snapshot, feeder: Device) -> float:
    """What opening it would save. One that is open, or does not answer, saves nothing."""
    if "power_kw" in feeder.points:
        return snapshot.number(feeder.name, "power_kw") or 0.0
    is_closed = snapshot.flag(feeder.name, "closed" if "closed" in feeder.points else "close")
    return feeder.rated_kw if is_closed else 0.0
