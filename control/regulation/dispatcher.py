"""What the plant is asked to export: the dispatcher's signal, or else the schedule."""

from typing import NamedTuple

from ..controller import Inbox
from .state import Turn


class Order(NamedTuple):
    """`source` is `signal` or `schedule`."""

    power_kw: float
    schedule_kw: float
    source: str


def read_order(turn: Turn, inbox: Inbox) -> Order | None:
    settings = turn.station.settings
    series = inbox.feeds.get(settings.schedule or "", {}).get("schedule_kw")
    schedule_kw = None if series is None else series.at(turn.snapshot.wall_s)
    schedule_kw = settings.schedule_kw if schedule_kw is None else schedule_kw
    signal = _read_signal(turn)
    if not isinstance(signal, str):
        return Order(signal, signal if schedule_kw is None else schedule_kw, "signal")
    if schedule_kw is None:
        turn.alarms["signal"] = f"{signal}, and the schedule has no value now; the PV runs free"
        return None
    turn.alarms["signal"] = f"{signal}; following the schedule"
    return Order(schedule_kw, schedule_kw, "schedule")


def _read_signal(turn: Turn) -> float | str:
    """In kW, or else why it cannot be followed."""
    station, state, name = turn.station, turn.state, turn.station.dispatcher.name
    count = turn.snapshot.number(name, "signal_count")
    if count is not None and count != state.signal_count:
        state.signal_count, state.counted_s = count, turn.now_s
    if (signal_kw := turn.snapshot.number(name, "signal_kw")) is None:
        return f"the signal is stale: {turn.snapshot.reading(name, 'signal_kw').problem}"
    has_heartbeat = "signal_count" in station.dispatcher.points
    if has_heartbeat and turn.now_s - state.counted_s > station.settings.signal_timeout_s:
        return "the signal is stale: the dispatcher's heartbeat has stopped"
    if abs(signal_kw) > 2 * (station.installed_kw + (station.battery.rated_kw if station.battery else 0.0)):
        return "the signal asks for more than twice the plant's rating"
    return signal_kw
