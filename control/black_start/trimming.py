"""Limits the connected units to the load plus a correction of the SOC."""

from ..limits import clamp
from .state import Turn

_CORRECTION_TIME_H = 2 / 60
_MOST_CORRECTION = 0.4  # of the battery's rating
# Limits that wind up under a cloud would flood the battery when the sun returns.
_MOST_SHORTFALL = 0.15  # of the battery's rating
_SHORTFALL_RISE_S = 30.0
_DEEP_CLOUD = 0.6
# Long, since filling and spending the reserve at every change of sky would only wear the battery.
_RESERVE_KEPT_S = 3600.0
_DEAD_BAND = 0.002  # of the battery's rating; keeps sensor noise off the wire


def watch_sky(turn: Turn) -> None:
    """Energy is put by when deep clouds pass, or the whole array barely covers the load."""
    plant, sky = turn.plant, turn.state.sky
    array_kw = len(turn.usable_units) * plant.unit_kw * sky.recent_low
    is_thin = bool(sky.minutes) and array_kw < (1 + plant.settings.headroom) * plant.full_load_kw
    if is_thin or sky.has_dipped_below(_DEEP_CLOUD):
        turn.update(threatened_s=turn.now_s)


def soc_target(turn: Turn) -> float:
    settings = turn.plant.settings
    saves_up = settings.mode == "trim" and turn.now_s - turn.state.threatened_s < _RESERVE_KEPT_S
    return settings.soc_ideal + (settings.soc_reserve if saves_up else 0.0)


def soc_correction_kw(turn: Turn) -> float:
    if turn.seen.soc is None:
        return 0.0
    bess = turn.plant.bess
    most_kw = _MOST_CORRECTION * bess.rated_kw
    correction_kw = (soc_target(turn) - turn.seen.soc) * bess.capacity_kwh / _CORRECTION_TIME_H
    return clamp(correction_kw, -most_kw, most_kw)


def trim(turn: Turn) -> float:
    """The share of its rating to which each unit is limited. Without the battery's power, it holds."""
    state, seen, bess_kw = turn.state, turn.seen, turn.plant.bess.rated_kw
    producing = [name for name in seen.producing_kw if name in state.wanted]
    rated_kw = sum(turn.plant.units[name].rated_kw for name in producing)
    if seen.net_load_kw is None or not producing:
        return state.limit_share
    # Units about to connect get the limit that will hold once all are on, or they would flood the battery.
    joining_kw = sum(turn.plant.units[name].rated_kw for name in state.wanted if name not in producing)
    # Shaded units fall short of their limit, and the others make up for it.
    short_kw = state.limit_share * rated_kw - sum(seen.producing_kw[name] for name in producing)
    short_kw = clamp(short_kw, 0.0, _MOST_SHORTFALL * bess_kw)
    rise = min(1.0, turn.elapsed_s / _SHORTFALL_RISE_S)
    shortfall_kw = min(short_kw, state.shortfall_kw + rise * (short_kw - state.shortfall_kw))
    share = clamp((seen.net_load_kw + soc_correction_kw(turn) + shortfall_kw) / rated_kw, 0.0, 1.0)
    turn.update(joining_share=share * rated_kw / (rated_kw + joining_kw))
    if abs(share - state.limit_share) * rated_kw < _DEAD_BAND * bess_kw and 0 < share < 1:
        share = state.limit_share
    turn.update(limit_share=share, shortfall_kw=shortfall_kw)
    return share
