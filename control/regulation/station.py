"""The devices that the controller works with."""

from dataclasses import dataclass
from typing import NamedTuple

from ...model import Device
from ..wiring import Wiring
from .settings import RegulationSettings

_MATRIX_READS = ("rows", "columns", "state", "sequence", "staged_checksum", "wiring", "irradiance_w_m2")


class Pair(NamedTuple):
    inverter: Device
    matrix: Device


@dataclass(frozen=True)
class Station:
    """`battery` is None unless the controller is to use one."""

    settings: RegulationSettings
    cycle_s: float
    pairs: tuple[Pair, ...]
    battery: Device | None
    meter: Device
    dispatcher: Device
    installed_kw: float

    @classmethod
    def declare(cls, settings: RegulationSettings, wiring: Wiring) -> "Station":
        limits = ("limit_kw",) if settings.rewire or settings.use_battery else ()
        inverters = wiring.devices("pv", settings.pv, "pv", ("power_kw",), limits)
        commands = ("staged_wiring", "commit") if settings.rewire else ()
        matrices = wiring.devices("matrices", settings.matrices, "switch_matrix", _MATRIX_READS, commands)
        if len(matrices) != len(inverters) and not wiring.errors:
            wiring.error(
                "matrices", f"there are {len(matrices)} for {len(inverters)} inverters; give one each"
            )
        battery = None
        if settings.bess is not None:
            setpoints = ("setpoint_kw",) if settings.use_battery else ()
            battery = wiring.device("bess", settings.bess, "bess", ("power_kw", "soc"), setpoints)
        if settings.schedule is not None:
            wiring.feed("schedule", settings.schedule, ["schedule_kw"])
        signal_key = "signal" if settings.signal else "meter"
        return cls(
            settings,
            wiring.cycle_s,
            tuple(map(Pair, inverters, matrices)),
            battery if settings.use_battery else None,
            wiring.device("meter", settings.meter, "meter", ("power_kw",)),
            wiring.device(signal_key, settings.signal or settings.meter, "meter", ("signal_kw",)),
            sum(inverter.rated_kw for inverter in inverters),
        )

    @property
    def acts(self) -> bool:
        """If not, this is the paper's plant without optimisation, and only accounts are kept."""
        return self.settings.rewire or self.settings.use_battery

    @property
    def patience_s(self) -> float:
        """For a matrix to show that it has obeyed."""
        return 5 + 3 * self.cycle_s + self.settings.switch_time_s
