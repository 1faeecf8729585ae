"""What the island's controllers share: how they read gensets, and what they tell each other."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..model import Device, Snapshot
from .controller import Report

_ON_LOAD_PU = 0.02
# Of the most loaded one's load. A genset under that is joining or leaving, and its rating is no help.
_SHARING = 0.3


class GensetLoad(NamedTuple):
    """The gensets that share the load, together. `seen_s` is the time of their oldest reading.

    `on_load_kw` also has those that carry only a little.
    """

    names: tuple[str, ...]
    power_kw: float
    rated_kw: float
    seen_s: float
    on_load_kw: Mapping[str, float]
    unknown: tuple[str, ...]

    @property
    def load(self) -> float:
        return self.power_kw / self.rated_kw if self.names else 0.0

    def alarms(self) -> dict[str, str]:
        return {f"stale.{name}": f"no good power reading from '{name}'" for name in self.unknown}


def read_gensets(snapshot: Snapshot, gensets: Iterable[Device]) -> GensetLoad:
    """Power shows which are on load, since an engine may run with its breaker open.

    Only when none has any does the state decide: a load can vanish, and leave them running at 0 kW.
    """
    powers_kw = {genset.name: (genset, snapshot.number(genset.name, "power_kw")) for genset in gensets}
    known = [(genset, power_kw) for genset, power_kw in powers_kw.values() if power_kw is not None]
    unknown = tuple(name for name, (_, power_kw) in powers_kw.items() if power_kw is None)
    on_load = [(genset, kw) for genset, kw in known if abs(kw) > _ON_LOAD_PU * genset.rated_kw]
    if not on_load and not unknown:
        on_load = [(genset, kw) for genset, kw in known if snapshot.text(genset.name, "state") == "running"]
    leading = max((abs(kw) / genset.rated_kw for genset, kw in on_load), default=0.0)
    sharing = [(genset, kw) for genset, kw in on_load if abs(kw) / genset.rated_kw >= _SHARING * leading]
    read_s = [snapshot.samples[genset.name]["power_kw"].time_s for genset, _ in sharing]
    return GensetLoad(
        tuple(genset.name for genset, _ in sharing),
        sum(power_kw for _, power_kw in sharing),
        sum(genset.rated_kw for genset, _ in sharing),
        min(read_s, default=snapshot.time_s),
        {genset.name: power_kw for genset, power_kw in on_load},
        unknown,
    )


def peer_figure(reports: Mapping[str, Report], gensets: Iterable[Device], figure: str) -> Any:
    """A figure from the controller that reports it for any of the same gensets, or None.

    The fault detector reports `disturbance` and `support_kw`, normal dispatch `bess_wanted_kw`, and load
    shedding `shed_kw`.
    """
    names = {genset.name for genset in gensets}
    for report in reports.values():
        if figure in report.figures and not names.isdisjoint(report.figures.get("gensets", ())):
            return report.figures[figure]
    return None
