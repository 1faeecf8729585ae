"""Which PV units are on: switching, wear, and units that fail or fall silent."""

from .state import Turn

# Changes closer together than this would count as one action, whose net size could fall below β.
_BETWEEN_ACTIONS_S = 20.0
_RETRY_FAILED_AFTER_S = 600.0
_ON_STATES = ("starting", "running", "limited")


def may_switch(turn: Turn) -> bool:
    return turn.now_s - turn.state.switched_s >= _BETWEEN_ACTIONS_S


def reconcile(turn: Turn) -> None:
    """Brings the wanted set in line with what the units really do."""
    state, seen, now_s = turn.state, turn.seen, turn.now_s
    wanted = {name: since_s for name, since_s in state.wanted.items() if name in seen.unit_states}
    if silent := sorted(state.wanted.keys() - wanted.keys()):
        turn.notes.append(f"no answer from {', '.join(silent)}; planning without")
    for name in sorted(seen.unit_states.keys() - set(state.heard)):
        # Back from silence, or the gateway is: take the unit as it is found, and switch nothing.
        if seen.unit_states[name] in _ON_STATES:
            wanted[name] = now_s
        else:
            wanted.pop(name, None)
    broken = [
        name
        for name, since_s in wanted.items()
        if seen.unit_states[name] == "fault"
        or (name not in seen.producing_kw and now_s - since_s > turn.patience_s)
    ]
    failed = {
        name: at_s
        for name, at_s in state.failed.items()
        if now_s - at_s < _RETRY_FAILED_AFTER_S and name not in wanted
    }
    run_time_s = state.run_time_s | {
        name: state.run_time_s.get(name, 0.0) + turn.elapsed_s for name in seen.producing_kw
    }
    turn.update(
        wanted={name: since_s for name, since_s in wanted.items() if name not in broken},
        failed=failed | dict.fromkeys(broken, now_s),
        heard=tuple(seen.unit_states),
        run_time_s=run_time_s,
    )
    if broken:
        spares = _spares(turn)[: len(broken)]
        turn.notes.append(
            f"{', '.join(broken)} failed; replaced by {', '.join(spares) or 'none'}, exempt from beta"
        )
        _switch(turn, on=spares, off=[])
    if turn.state.failed:
        turn.alarms["units"] = "PV units tripped or did not connect: " + ", ".join(turn.state.failed)


def switch_to(turn: Turn, count: int, source: str) -> None:
    before = len(turn.state.wanted)
    if count > before:
        _switch(turn, on=_spares(turn)[: count - before], off=[])
    elif count < before:
        _switch(turn, on=[], off=_most_worn(turn)[: before - count])
    else:
        _rotate(turn)
        return
    turn.notes.append(f"PV units {before} to {count}, by {source}")


def _rotate(turn: Turn) -> None:
    """Swaps β units at once. Only with trimming, where the others cover the seconds in between."""
    settings, run_time_s = turn.plant.settings, turn.state.run_time_s
    worn, fresh = _most_worn(turn)[: settings.beta], _spares(turn)[: settings.beta]
    if settings.mode != "trim" or len(fresh) < settings.beta or len(turn.state.wanted) < 3 * settings.beta:
        return
    lead_s = run_time_s.get(worn[-1], 0.0) - run_time_s.get(fresh[-1], 0.0)
    if lead_s >= settings.rotate_after_s:
        _switch(turn, on=fresh, off=worn)
        turn.notes.append(f"{', '.join(fresh)} take over from {', '.join(worn)}, to even out wear")


def _spares(turn: Turn) -> list[str]:
    spares = (name for name in turn.usable_units if name not in turn.state.wanted)
    return sorted(spares, key=lambda name: turn.state.run_time_s.get(name, 0.0))


def _most_worn(turn: Turn) -> list[str]:
    return sorted(turn.state.wanted, key=lambda name: -turn.state.run_time_s.get(name, 0.0))


def _switch(turn: Turn, on: list[str], off: list[str]) -> None:
    if on or off:
        kept = {name: since_s for name, since_s in turn.state.wanted.items() if name not in off}
        turn.update(wanted=kept | dict.fromkeys(on, turn.now_s), switched_s=turn.now_s)


def command_units(turn: Turn, limit_share: float | None) -> None:
    """The limit goes first, so that no unit connects without one. None leaves the limits as they are."""
    for name in turn.seen.unit_states:
        unit, is_wanted = turn.plant.units[name], name in turn.state.wanted
        if is_wanted and limit_share is not None:
            is_joining = turn.plant.settings.mode == "trim" and name not in turn.seen.producing_kw
            share = turn.state.joining_share if is_joining else limit_share
            turn.propose(unit, "limit_kw", share * unit.rated_kw, "its share of the load")
        turn.propose(unit, "connect", is_wanted, "needed" if is_wanted else "not needed")
