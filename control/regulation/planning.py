"""Hands the planning problem to a worker, and takes up its result."""

from collections.abc import Sequence

import numpy as np

from ..controller import Job, JobResult
from . import switching
from .arrays import Array
from .battery import Battery, stored_worth_per_kwh
from .dispatcher import Order
from .problem import Problem
from .solve import solve
from .state import ArrayState, Turn

JOB_KEY = "plan"
_LEAST_SPACING_S = 5.0
# The signal's future is unknown: it is expected to return to the schedule with this time constant.
_SIGNAL_MEMORY_S = 180.0


def available_kw(arrays: Sequence[Array]) -> float:
    return sum(array.memory.available_kw for array in arrays if array.reach_kw is not None)


def worth_per_kwh(turn: Turn, arrays: Sequence[Array], battery: Battery, order: Order | None) -> float:
    """What a further kWh of PV would earn."""
    settings = turn.station.settings
    if order is not None:
        surplus_kw = available_kw(arrays) + turn.state.other_kw - max(order.power_kw, order.schedule_kw)
        if surplus_kw > 0:
            return stored_worth_per_kwh(settings) if surplus_kw < battery.can_take_kw else 0.0
    return settings.prices.energy_per_kwh


def take_result(turn: Turn, arrays: Sequence[Array], result: JobResult | None, worth: float) -> None:
    state, settings = turn.state, turn.station.settings
    if result is not None:
        state.is_solving, state.solver_error = False, result.error
    if result is not None and not result.error:
        plan = result.value
        state.planned_s, state.offset_kw, state.chosen = turn.now_s, plan["offset_kw"], plan["chosen"]
        state.front = tuple((deviation_kw, profit) for deviation_kw, profit in plan["front"])
        for array in arrays:
            if wiring := plan["wirings"].get(array.matrix.name):
                switching.begin(turn, array, wiring, worth)
    if turn.now_s - state.planned_s > 2 * settings.interval_s + settings.solver_deadline_s:
        state.offset_kw = 0.0
    if state.solver_error:
        turn.alarms["solver"] = f"no new plan, so the wirings stay as they are: {state.solver_error}"


def ask_if_due(turn: Turn, arrays: Sequence[Array], battery: Battery, order: Order, worth: float) -> None:
    state, settings = turn.state, turn.station.settings
    free = [array for array in arrays if array.case is not None and switching.may_plan(turn, array)]
    waited_s = turn.now_s - state.asked_s
    has_news = any(_has_news(turn, array.memory) for array in free)
    if state.is_solving and waited_s < 2 * settings.solver_deadline_s:
        return
    if waited_s < (min(_LEAST_SPACING_S, settings.interval_s) if has_news else settings.interval_s):
        return
    fading = np.exp(-np.arange(settings.horizon) * settings.interval_s / _SIGNAL_MEMORY_S)
    signal_kw = order.schedule_kw + (order.power_kw - order.schedule_kw) * fading - state.other_kw
    cases = tuple(array.case for array in free if array.case is not None)
    problem = Problem(
        settings, cases, available_kw(arrays), turn.station.installed_kw, signal_kw, battery.storage, worth
    )
    turn.jobs.append(Job(JOB_KEY, solve, problem, settings.solver_deadline_s))
    state.asked_s, state.is_solving = turn.now_s, True


def _has_news(turn: Turn, memory: ArrayState) -> bool:
    """Whether its shade has changed since the last plan, or its dwell has ended with something left to do."""
    asked_s, busy_s = turn.state.asked_s, max(memory.switched_s, memory.stage_since_s)
    was_resting = busy_s + turn.station.settings.dwell_s > asked_s
    has_work = bool(memory.failure) or memory.shade_since_s > busy_s
    return memory.shade_since_s > asked_s or (was_resting and has_work)
