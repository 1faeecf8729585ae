"""One side of the converter: its devices, and its balance in a snapshot."""

from dataclasses import dataclass

from ...model import Snapshot
from ..wiring import Wiring
from .settings import SideSettings

_SOURCE_KINDS = ("pv", "wind", "genset", "bess")


@dataclass(frozen=True)
class Balance:
    """`surplus_kw` counts flexible loads in full. `spare_kw` is negative if critical loads go short."""

    surplus_kw: float
    spare_kw: float
    flexible_kw: float


class Side:
    def __init__(self, key: str, settings: SideSettings, wiring: Wiring) -> None:
        def names(role: str, given: tuple[str, ...], kind: str, read: str, *writes: str) -> list[str]:
            return [each.name for each in wiring.devices(f"{key}.{role}", given, kind, [read], writes)]

        self.band = settings.band_kw
        self._reserve_kw = -self.band[0] if settings.reserve_kw is None else settings.reserve_kw
        self._sources: list[str] = []
        for name in settings.sources:
            device = wiring.site_devices.get(wiring.groups.get(name, (name,))[0])
            kind = device.kind if device is not None and device.kind in _SOURCE_KINDS else "pv"
            self._sources += names("sources", (name,), kind, "power_kw")
        self._critical = names("critical", settings.critical, "load", "power_kw")
        self._loads = names("loads", settings.loads, "load", "power_kw")
        self.flexible = names("flexible", settings.flexible, "load", "demand_kw", "curtail")
        self.devices = [*self._sources, *self._critical, *self._loads, *self.flexible]
        if not self.devices:
            wiring.error(key, "names no source and no load, so its surplus cannot be measured")

    def unknown(self, snapshot: Snapshot) -> list[str]:
        return [name for name in self.devices if self._power_kw(snapshot, name) is None]

    def balance(self, snapshot: Snapshot) -> Balance:
        """Only for a snapshot in which nothing is `unknown`."""
        sources_kw, critical_kw, loads_kw, flexible_kw = (
            sum(self._power_kw(snapshot, name) or 0.0 for name in names)
            for names in (self._sources, self._critical, self._loads, self.flexible)
        )
        surplus_kw = sources_kw - critical_kw - loads_kw - flexible_kw
        # A load that cannot be curtailed is served before anything goes to the other side.
        spare_kw = sources_kw + self._reserve_kw - critical_kw
        return Balance(surplus_kw, min(spare_kw, max(spare_kw - loads_kw, 0.0)), flexible_kw)

    def _power_kw(self, snapshot: Snapshot, name: str) -> float | None:
        return snapshot.number(name, "demand_kw" if name in self.flexible else "power_kw")
