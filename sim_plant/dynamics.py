"""Small pieces of physics that several models share."""

import math
from dataclasses import dataclass

STEADY_STEP_S = 2.0
"""Over a step this long, governors and rotors are taken to have settled."""


def ramp(value: float, target: float, most_rise: float, most_fall: float) -> float:
    return min(max(target, value - most_fall), value + most_rise)


def lag(value: float, target: float, step_s: float, time_constant_s: float) -> float:
    return target + (value - target) * math.exp(-step_s / time_constant_s)


@dataclass
class Timer:
    """Measures for how long a condition has held without a break."""

    held_s: float = 0.0

    def elapsed(self, condition: bool, step_s: float, delay_s: float) -> bool:
        self.held_s = self.held_s + step_s if condition else 0.0
        return condition and self.held_s >= delay_s - 1e-9
