"""Closes the error every cycle: the battery first, and PV limits for what it cannot take."""

import math
from collections.abc import Sequence

import numpy as np

from ...model import Proposal, Safe
from ..limits import clamp
from .arrays import Array
from .battery import Battery, stored_worth_per_kwh
from .rows import Floats
from .state import Turn

# The meter's noise is filtered out of `other_kw`, but a large change is real, and is followed fast.
_OTHER_FILTER_S = 20.0
_LARGE_CHANGE_PU = 0.02
_OFF_TARGET = 0.05  # of the regulation capacity
_OFF_TARGET_ALARM_S = 30.0


def learn_other(turn: Turn, arrays: Sequence[Array], battery: Battery) -> None:
    state, station = turn.state, turn.station
    if (import_kw := turn.snapshot.number(station.meter.name, "power_kw")) is None:
        turn.alarms["meter"] = "no good reading from the meter; the devices' own readings stand in"
    powers_kw = {a.inverter.name: a.memory.power_kw for a in arrays if a.memory.power_kw is not None}
    if station.battery is not None and battery.is_usable:
        powers_kw[station.battery.name] = battery.power_kw
    if import_kw is None:
        return
    change_kw = -import_kw - sum(powers_kw.values()) - state.other_kw
    if tuple(powers_kw) != state.counted:
        state.counted, share = tuple(powers_kw), 1.0
    elif abs(change_kw) > _LARGE_CHANGE_PU * station.installed_kw:
        share = 0.5
    else:
        share = -math.expm1(-station.cycle_s / _OTHER_FILTER_S)
    state.other_kw += share * change_kw


def follow(turn: Turn, arrays: Sequence[Array], battery: Battery, export_kw: float) -> None:
    """Works from what each array will give a cycle from now, so that switching dips are met in time."""
    station, state = turn.station, turn.state
    wanted_kw = export_kw - state.other_kw
    reach_kw = np.array([array.reach_kw or 0.0 for array in arrays])
    is_locked = np.array([array.inverter.name in turn.locked_out for array in arrays])
    wanted_kw -= float(reach_kw[is_locked].sum())
    reach_kw[is_locked] = 0.0
    rated_kw = np.array([array.inverter.rated_kw for array in arrays])
    absorbed_kw = battery.can_take_kw if stored_worth_per_kwh(station.settings) else 0.0
    level = _limit_level(reach_kw / rated_kw, rated_kw, wanted_kw + absorbed_kw)
    limit(turn, arrays, level)
    pv_kw = float(np.minimum(reach_kw, level * rated_kw).sum())
    battery_kw = clamp(wanted_kw - pv_kw, -battery.can_take_kw, battery.can_give_kw)
    if station.battery is not None and battery.is_usable:
        turn.proposals.append(Proposal(station.battery.name, "setpoint_kw", battery_kw, "closes the error"))
    if abs(wanted_kw - pv_kw - battery_kw) < _OFF_TARGET * station.settings.capacity_kw:
        state.on_target_s = turn.now_s
    elif turn.now_s - state.on_target_s > _OFF_TARGET_ALARM_S:
        turn.alarms["tracking"] = "the signal is beyond what the PV and the battery can do"


def limit(turn: Turn, arrays: Sequence[Array], level: float) -> None:
    reason = "nothing is curtailed" if level == 1 else "a surplus that the battery cannot take"
    for array in arrays:
        name, rated_kw = array.inverter.name, array.inverter.rated_kw
        array.memory.limit_kw = level * rated_kw
        turn.proposals.append(Proposal(name, "limit_kw", level * rated_kw, reason, Safe(rated_kw)))


def _limit_level(reach_pu: Floats, rated_kw: Floats, total_kw: float) -> float:
    """One share of their ratings for all inverters. It caps the strongest, whose output is then certain."""
    levels = np.append(0.0, np.sort(reach_pu))
    totals_kw = np.minimum(reach_pu, levels[:, None]) @ rated_kw
    return (
        1.0 if total_kw >= totals_kw[-1] and total_kw > 0 else float(np.interp(total_kw, totals_kw, levels))
    )
