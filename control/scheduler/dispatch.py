"""Turns the plan's present step into setpoints, and keeps the exchange within the connection's rating.

Without a plan this is the safe rule: the battery idles, the generator stops and nothing is curtailed,
except as the connection needs.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

from ...model import Proposal, Snapshot
from ..limits import clamp
from .equipment import Equipment
from .horizon import step_start_s
from .problem import Plan
from .state import GeneratorRun

_RUNNING = ("starting", "warming", "running")
_NOTICEABLE_SHARE = 0.02


@dataclass
class Dispatch:
    """`overload_kw` is what the connection carries beyond its rating, after all that could be done."""

    battery_kw: float = 0.0
    curtail: float = 0.0
    generator: GeneratorRun | None = None
    overload_kw: float = 0.0


def dispatch(
    equipment: Equipment,
    snapshot: Snapshot,
    plan: Plan | None,
    before: Dispatch,
    out_of_service: Collection[str],
) -> Dispatch:
    assets, settings = equipment.assets, equipment.assets.settings
    step = None if plan is None else plan.step_at(snapshot.wall_s)
    battery_kw, curtail, is_on, generator_kw = 0.0, 0.0, False, 0.0
    if plan is not None and step is not None:
        battery_kw, curtail = plan.battery_kw[step], plan.curtail[step]
        is_on, generator_kw = plan.generator_on[step], plan.generator_kw[step]
    least_kw, most_kw = _battery_range_kw(equipment, snapshot, out_of_service)
    has_generator = settings.generator is not None and settings.generator.device not in out_of_service
    battery_kw = clamp(battery_kw, least_kw, most_kw)
    flexible_kw, most_curtail = 0.0, 0.0
    if settings.flexible is not None:
        flexible_kw = (snapshot.number(settings.flexible.device, "power_kw") or 0.0) / (1 - before.curtail)
        most_curtail = settings.flexible.max_curtail
    curtail, excess_kw = min(curtail, most_curtail), 0.0
    if (unaided_kw := _unaided_import_kw(equipment, snapshot, before.curtail * flexible_kw)) is not None:
        import_kw = unaided_kw - battery_kw - has_generator * generator_kw - curtail * flexible_kw
        excess_kw = import_kw - clamp(import_kw, -settings.grid.most_export_kw, settings.grid.import_kw)
    if excess_kw:
        # Each takes what it can of the excess, the quickest first.
        excess_kw -= (helped_kw := clamp(battery_kw + excess_kw, least_kw, most_kw)) - battery_kw
        battery_kw = helped_kw
        if flexible_kw > 0:
            helped = clamp(curtail + excess_kw / flexible_kw, 0.0, most_curtail)
            excess_kw, curtail = excess_kw - (helped - curtail) * flexible_kw, helped
        if has_generator and abs(excess_kw) > 1e-6:
            helped_kw = clamp(generator_kw + excess_kw, 0.0, assets.generator_kw)
            excess_kw, generator_kw, is_on = excess_kw - helped_kw + generator_kw, helped_kw, helped_kw > 0
    if settings.battery is not None and 0 < abs(battery_kw) < settings.battery.min_kw:
        battery_kw = clamp(math.copysign(settings.battery.min_kw, battery_kw), least_kw, most_kw)
    generator = _run_generator(equipment, snapshot, before.generator, is_on, generator_kw)
    is_noticeable = abs(excess_kw) > _NOTICEABLE_SHARE * settings.grid.import_kw
    return Dispatch(battery_kw, curtail, generator, excess_kw if is_noticeable else 0.0)


def proposals_for(equipment: Equipment, snapshot: Snapshot, now: Dispatch, reason: str) -> list[Proposal]:
    settings, proposals = equipment.assets.settings, []
    # A battery whose charge is unknown is let go, and so goes to its safe value.
    if settings.battery is not None and snapshot.number(settings.battery.device, "soc") is not None:
        proposals.append(Proposal(settings.battery.device, "setpoint_kw", now.battery_kw, reason))
    if settings.flexible is not None:
        proposals.append(Proposal(settings.flexible.device, "curtail", now.curtail, reason))
    if settings.generator is not None and (run := now.generator) is not None:
        proposals.append(Proposal(settings.generator.device, "setpoint_kw", run.power_kw, reason))
        proposals.append(
            Proposal(settings.generator.device, "command", "start" if run.is_on else "stop", reason)
        )
    return proposals


def _battery_range_kw(
    equipment: Equipment, snapshot: Snapshot, out_of_service: Collection[str]
) -> tuple[float, float]:
    battery, rated_kw = equipment.assets.settings.battery, equipment.assets.battery_kw
    if battery is None or battery.device in out_of_service:
        return 0.0, 0.0
    soc = snapshot.number(battery.device, "soc") or 0.0
    return -rated_kw * (soc < battery.soc_max), rated_kw * (soc > battery.soc_min)


def _unaided_import_kw(equipment: Equipment, snapshot: Snapshot, curtailed_kw: float) -> float | None:
    settings = equipment.assets.settings
    if (import_kw := snapshot.number(settings.grid.meter, "power_kw")) is None:
        return None
    sources = [source.device for source in (settings.battery, settings.generator) if source is not None]
    # What a silent source gives stays inside the meter's reading, as if it were less load.
    return import_kw + curtailed_kw + sum(snapshot.number(name, "power_kw") or 0.0 for name in sources)


def _run_generator(
    equipment: Equipment, snapshot: Snapshot, run: GeneratorRun | None, is_on: bool, power_kw: float
) -> GeneratorRun | None:
    """Keeps the minimum times and the ramp, whoever asks: a plan, the safe rule or the connection."""
    settings, rated_kw = equipment.assets.settings, equipment.assets.generator_kw
    if (generator := settings.generator) is None:
        return None
    if snapshot.text(generator.device, "mode") not in (None, "auto"):
        return None  # somebody has it by hand; afterwards it is taken as it is found
    start_s = step_start_s(snapshot.wall_s, settings.step_s)
    if run is None:
        state, found_kw = (
            snapshot.text(generator.device, "state"),
            snapshot.number(generator.device, "power_kw"),
        )
        if state is None or found_kw is None:
            return None
        was_on = state in _RUNNING
        found_kw = clamp(found_kw, generator.min_kw, rated_kw) if was_on else 0.0
        since_s = snapshot.time_s - (0 if was_on else generator.min_down_s)
        run = GeneratorRun(was_on, since_s, found_kw, start_s, found_kw)
    before_kw = run.before_kw if run.step_start_s == start_s else run.power_kw
    ramp_kw = (generator.ramp_kw_per_h or math.inf) * settings.step_s / 3600
    least_s = generator.min_up_s if run.is_on else generator.min_down_s
    if snapshot.time_s - run.since_s + equipment.cycle_s < least_s:
        is_on = run.is_on
    is_on |= run.is_on and before_kw > ramp_kw + 0.01
    power_kw = min(max(power_kw, generator.min_kw, before_kw - ramp_kw), before_kw + ramp_kw, rated_kw)
    since_s = run.since_s if is_on == run.is_on else snapshot.time_s
    return GeneratorRun(is_on, since_s, power_kw if is_on else 0.0, start_s, before_kw)
