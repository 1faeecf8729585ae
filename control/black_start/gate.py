"""Is there enough sun to start? Judged once, when the command arrives."""

from statistics import fmean

from .sky import outlook
from .state import Turn

# The last step must be carried for a while too.
_BEYOND_LAST_STEP_S = 600.0


def limit_power_kw(load_kw: float, units: int, alpha: float) -> float:
    """P_lim: what each unit must give for the units together to carry the load."""
    return (1 + alpha) * load_kw / units


def judge(turn: Turn) -> str | None:
    """Notes the gate's figures in the state, and returns the reason to refuse, if there is one."""
    plant, settings, seen = turn.plant, turn.plant.settings, turn.seen
    if seen.soc is None or seen.soc <= settings.step_soc:
        return f"the battery's SOC of {seen.soc} is not above step_soc, {settings.step_soc:g}"
    if not (units := len(turn.usable_units)):
        return "no PV unit is available"
    minutes = round((settings.steps[-1].at_s + _BEYOND_LAST_STEP_S) / 60)
    expected = outlook(turn.state.sky, turn.forecast, [seen.wall_s + 60 * (m + 0.5) for m in range(minutes)])
    if expected is None:
        return "there is neither an irradiance reading nor a forecast for the time it takes"
    shares, source = expected
    unit_kw = fmean(shares) * plant.unit_kw
    p_lim_kw = limit_power_kw(plant.full_load_kw, units, settings.alpha)
    eta = unit_kw / p_lim_kw
    turn.update(gate={"p_lim_kw": p_lim_kw, "eta": eta})
    finding = f"by {source} each of {units} units gives {unit_kw:.0f} kW, and {p_lim_kw:.0f} kW are needed"
    if eta < settings.eta_min:
        return f"too little sun: eta is {eta:.2f}, below {settings.eta_min:g}; {finding}"
    turn.notes.append(f"the gate passes with eta {eta:.2f}: {finding}")
    return None
