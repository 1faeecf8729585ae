"""Correlated noise for the generators."""

import math
import random


def red_noise(count: int, step_s: float, memory_s: float, rng: random.Random) -> list[float]:
    """A first-order process of unit variance, whose correlation falls to 1/e over `memory_s`."""
    kept = math.exp(-step_s / memory_s)
    fresh, value, values = math.sqrt(1 - kept**2), rng.gauss(0, 1), []
    for _ in range(count):
        values.append(value)
        value = kept * value + rng.gauss(0, fresh)
    return values
