"""Cuts and joins series. It needs no numpy."""

from bisect import bisect_right
from collections.abc import Callable

from ...model import Series


def mapped(series: Series, function: Callable[[float], float]) -> Series:
    return Series(series.times_s, list(map(function, series.values)), series.max_gap_s)


def until(series: Series, time_s: float) -> Series:
    end = bisect_right(series.times_s, time_s)
    return Series(series.times_s[:end], series.values[:end], series.max_gap_s)


def carried_on(earlier: Series, later: Series) -> Series:
    """`later` takes over where `earlier` ends."""
    if not earlier.times_s or not later.times_s:
        return earlier if earlier.times_s else later
    start = bisect_right(later.times_s, earlier.times_s[-1])
    times_s, values = [*earlier.times_s, *later.times_s[start:]], [*earlier.values, *later.values[start:]]
    return Series(times_s, values, max(earlier.max_gap_s, later.max_gap_s))
