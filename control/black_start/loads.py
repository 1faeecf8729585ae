"""Closes feeders on schedule when the plant can carry them, and sheds them when it cannot.

A feeder is claimed only while it is being switched, so one that its protection opens stays open.
"""

from .ensemble import BRIDGE_H, SHED_ABOVE_SOC_MIN
from .state import Phase, Turn

_BETWEEN_STEPS_S = 30.0
_BETWEEN_SHEDS_S = 3.0


def close_next(turn: Turn) -> None:
    state, steps = turn.state, turn.plant.settings.steps
    if state.steps_done >= len(steps):
        turn.enter(Phase.COMPLETE)
        return
    if state.opening is not None:  # a feeder that is being shed still reads as closed
        return
    index = state.steps_done
    feeder = turn.plant.feeders[index]
    if turn.seen.closed[index]:
        turn.update(steps_done=index + 1, closing=False, waiting_for="")
        turn.notes.append(f"{feeder.name} is closed ({feeder.rated_kw:g} kW)")
        return
    if state.closing and turn.now_s - state.stepped_s > turn.patience_s:
        turn.update(closing=False)
        turn.enter(Phase.HELD, f"{feeder.name} did not close; check it, then start again")
        return
    if not state.closing and _is_due(turn, index):
        obstacle = _obstacle(turn, index)
        turn.update(waiting_for=obstacle)
        if obstacle:
            turn.alarms["step"] = f"{feeder.name} waits: {obstacle}"
        else:
            turn.update(closing=True, stepped_s=turn.now_s)
    if turn.state.closing and turn.seen.closed[index] is False:
        turn.propose(feeder, "close", True, f"load step {index + 1}")


def _is_due(turn: Turn, index: int) -> bool:
    steps = turn.plant.settings.steps
    gap_s = min(_BETWEEN_STEPS_S, steps[index].at_s - steps[index - 1].at_s) if index else _BETWEEN_STEPS_S
    on_schedule = turn.now_s - turn.state.schedule_origin_s >= steps[index].at_s
    return on_schedule and turn.now_s - turn.state.stepped_s >= gap_s


def _obstacle(turn: Turn, index: int) -> str:
    plant, seen, sky = turn.plant, turn.seen, turn.state.sky
    if seen.bess_kw is None or seen.soc is None or seen.net_load_kw is None or seen.bess_state is None:
        return "the battery does not answer"
    if seen.closed[index] is None:
        return "the feeder does not answer"
    step_kw = plant.feeders[index].rated_kw
    if max(seen.bess_kw, 0.0) + step_kw > plant.bess.rated_kw:
        return "the step would overload the battery"
    share = min(sky.now or 0.0, sky.persistence or 0.0)
    deficit_kw = seen.net_load_kw + step_kw - len(turn.usable_units) * plant.unit_kw * share
    if seen.soc - max(deficit_kw, 0.0) * BRIDGE_H / plant.bess.capacity_kwh < plant.settings.step_soc:
        return "sun and battery could not carry it for ten minutes"
    return ""


def protect_battery(turn: Turn) -> None:
    """Gives up the latest step before the battery trips and takes the whole island with it."""
    plant, seen = turn.plant, turn.seen
    if seen.soc is not None and seen.bess_kw is not None and turn.state.opening is None:
        is_empty = seen.soc <= plant.settings.soc_min + SHED_ABOVE_SOC_MIN and seen.bess_kw > 0
        cause = "the battery is nearly empty" if is_empty else "the battery is overloaded"
        has_shed = (is_empty or seen.bess_kw > plant.bess.rated_kw) and shed_last(turn, cause)
        if has_shed and turn.state.phase is Phase.COMPLETE:
            turn.enter(Phase.LOADING, cause)
    keep_opening(turn)


def shed_last(turn: Turn, cause: str) -> bool:
    closed = [index for index, is_closed in enumerate(turn.seen.closed) if is_closed]
    if not closed or turn.now_s - turn.state.stepped_s < _BETWEEN_SHEDS_S:
        return False
    name = turn.plant.feeders[closed[-1]].name
    steps_done = min(turn.state.steps_done, closed[-1])
    turn.update(opening=name, closing=False, stepped_s=turn.now_s, steps_done=steps_done)
    turn.notes.append(f"shedding {name}: {cause}")
    return True


def keep_opening(turn: Turn) -> None:
    if turn.state.opening is None:
        return
    for feeder, is_closed in zip(turn.plant.feeders, turn.seen.closed, strict=True):
        in_time = turn.now_s - turn.state.stepped_s <= turn.patience_s
        if feeder.name == turn.state.opening and is_closed is not False and in_time:
            turn.propose(feeder, "close", False, "shed")
            return
    turn.update(opening=None)


def watch_closed(turn: Turn) -> None:
    done = list(zip(turn.plant.feeders, turn.seen.closed, strict=True))[: turn.state.steps_done]
    if opened := [feeder.name for feeder, is_closed in done if is_closed is False]:
        turn.alarms["feeders"] = f"opened by something else, and left open: {', '.join(opened)}"
