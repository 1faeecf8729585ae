"""The units that headers name, and their conversion to gridloop's own."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit, times `factor` plus `offset`, is in the unit `ours`."""

    symbol: str
    ours: str
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, value: float) -> float:
        """To 15 digits, so that 1.001 MW is the same number as 1001 kW."""
        return float(f"{value * self.factor + self.offset:.15g}")


_PREFIXES = (("", 1e-3), ("k", 1.0), ("M", 1e3), ("G", 1e6))
_SPELLINGS = {
    **{Unit(f"{prefix}W", "kW", factor): f"{prefix.lower()}w" for prefix, factor in _PREFIXES},
    **{Unit(f"{prefix}Wh", "kWh", factor): f"{prefix.lower()}wh" for prefix, factor in _PREFIXES},
    Unit("W/m²", "W/m²"): "wm2 wsqm",
    Unit("kW/m²", "W/m²", 1e3): "kwm2",
    Unit("m/s", "m/s"): "ms ms1 mps",
    Unit("km/h", "m/s", 1 / 3.6): "kmh kph",
    Unit("mph", "m/s", 0.44704): "mph",
    Unit("knots", "m/s", 1852 / 3600): "kn kt kts knots",
    Unit("°C", "°C"): "c degc celsius",
    Unit("°F", "°C", 5 / 9, -160 / 9): "f degf fahrenheit",
    Unit("K", "°C", 1.0, -273.15): "k kelvin",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS |= {"watt": _UNITS["w"], "watts": _UNITS["w"], "kilowatts": _UNITS["kw"], "megawatts": _UNITS["mw"]}
_UNITS |= {"вт": _UNITS["w"], "квт": _UNITS["kw"], "мвт": _UNITS["mw"]}
_UNITS |= {f"{name}{side}": _UNITS[name] for name in ("w", "kw", "mw") for side in ("ac", "dc", "e")}
_MILLIWATT = Unit("mW", "kW", 1e-6)


def parse_unit(text: str) -> Unit | None:
    """The unit spelled as `MW`, `[W/m²]` or `w_m2`."""
    spelled = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text))
    return _MILLIWATT if spelled == "mW" else _UNITS.get(spelled.casefold())
