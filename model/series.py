"""A quantity over time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Series:
    """Values at rising times (seconds since 1970), joined by straight lines.

    Nothing is known outside them, nor between two that lie more than `max_gap_s` apart.
    """

    times_s: Sequence[float]
    values: Sequence[float]
    max_gap_s: float = math.inf

    def at(self, time_s: float) -> float | None:
        after = bisect_right(self.times_s, time_s)
        if after == 0:
            return None
        earlier_s, earlier = self.times_s[after - 1], self.values[after - 1]
        if earlier_s == time_s:
            return earlier
        if after == len(self.times_s) or self.times_s[after] - earlier_s > self.max_gap_s:
            return None
        share = (time_s - earlier_s) / (self.times_s[after] - earlier_s)
        return earlier + share * (self.values[after] - earlier)

    def first_gap(self, start_s: float, end_s: float) -> tuple[float, float] | None:
        """The first stretch between the two times about which nothing is known."""
        if not self.times_s:
            return start_s, end_s
        if start_s < self.times_s[0]:
            return start_s, min(end_s, self.times_s[0])
        for index in range(bisect_right(self.times_s, start_s) - 1, len(self.times_s) - 1):
            earlier_s, later_s = self.times_s[index], self.times_s[index + 1]
            if earlier_s >= end_s:
                return None
            if later_s - earlier_s > self.max_gap_s:
                return earlier_s, later_s
        return (max(start_s, self.times_s[-1]), end_s) if end_s > self.times_s[-1] else None
