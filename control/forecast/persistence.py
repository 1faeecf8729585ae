"""The forecast that needs nothing but the last minutes, and how wrong it tends to be. It needs no numpy."""

import math

PERSISTENCE_S = 600.0
Z_OF_BAND = 1.2816
"""Standard deviations from the middle to either end of an 80% band."""

# Fitted to measured irradiance; docs/forecast.md has the comparison.
_LOG_DEVIATION = 0.5
_LOG_DEVIATION_AT_ONCE = 0.1
_SETTLING_S = 2700.0


def band_factor(lead_s: float) -> float:
    """A share that was not learnt lies between itself divided and multiplied by this, 8 times in 10."""
    growth = 1 - math.exp(-lead_s / _SETTLING_S)
    return math.exp(Z_OF_BAND * math.sqrt(_LOG_DEVIATION_AT_ONCE**2 + _LOG_DEVIATION**2 * growth))
