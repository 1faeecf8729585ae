"""One device on a link: its latest samples, its health, and the writes that it is owed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model import Sample, Setpoint, Value
from .base import Binding, Decoded, Session, Unknown

# How long a device may disagree with a written value before it is written again.
_REASSERT_AFTER_S = 5.0


class Backoff:
    """Doubles up to a ceiling low enough that a device that returns is soon noticed."""

    def __init__(self, first_s: float = 0.25, most_s: float = 4.0) -> None:
        self._first_s, self._most_s = first_s, most_s
        self._wait_s = 0.0
        self.retry_at_s = -math.inf

    def fail(self, now_s: float) -> None:
        self.retry_at_s = now_s + self._wait_s
        self._wait_s = min(self._most_s, max(self._first_s, 2 * self._wait_s))

    def succeed(self) -> None:
        self._wait_s, self.retry_at_s = 0.0, -math.inf


@dataclass(slots=True)
class _Written:
    setpoint: Setpoint
    time_s: float
    reads_as: Value | None  # None after a refusal


class Channel:
    def __init__(self, binding: Binding, good_for_s: float) -> None:
        self.binding = binding
        self.session: Session | None = None
        self.samples: Mapping[str, Sample] = {}
        self.problem = ""
        self.write_problems: dict[str, str] = {}
        self.backoff = Backoff()
        self.wanted: Mapping[str, Setpoint] = {}
        self._good_for_s = binding.settings.stale_after_s or good_for_s
        self._written: dict[str, _Written] = {}
        self._settings = {**binding.profile.registers, **binding.profile.nodes}
        self._ranges = {
            name: (-math.inf if spec.low is None else spec.low, math.inf if spec.high is None else spec.high)
            for name, spec in binding.device.points.items()
            if not spec.writable and (spec.low, spec.high) != (None, None)
        }

    def record(self, decoded: Decoded, time_s: float) -> None:
        """Makes a new mapping, because snapshots keep the old one."""
        samples = dict(self.samples)
        for name, value in decoded.items():
            if isinstance(value, float) and name in self._ranges:
                low, high = self._ranges[name]
                if not low <= value <= high:
                    value = Unknown(
                        f"outside {low:g} to {high:g}; check the profile's type, scale and word order"
                    )
            if isinstance(value, Unknown):
                samples[name] = Sample(None, time_s, self._good_for_s, value.problem)
            else:
                samples[name] = Sample(value, time_s, self._good_for_s)
        self.samples = samples
        self.problem = ""
        self.backoff.succeed()

    def lose(self, problem: str, now_s: float) -> None:
        """It may have restarted meanwhile, so it is discovered again and every setpoint is sent again."""
        self.problem = problem
        self.session = None
        self._written.clear()
        self.backoff.fail(now_s)

    def want(self, setpoints: Mapping[str, Setpoint]) -> None:
        self.wanted = setpoints
        for point in self._written.keys() - setpoints.keys():
            del self._written[point]
            self.write_problems.pop(point, None)

    def next_write(self, now_s: float) -> tuple[str, Setpoint] | None:
        for point, setpoint in self.wanted.items():
            if self._is_due(point, setpoint, now_s):
                return point, setpoint
        return None

    def wrote(self, point: str, setpoint: Setpoint, reads_as: Value, now_s: float) -> None:
        self._written[point] = _Written(setpoint, now_s, reads_as)
        self.write_problems.pop(point, None)

    def refused(self, point: str, setpoint: Setpoint, problem: str, now_s: float) -> None:
        self._written[point] = _Written(setpoint, now_s, None)
        self.write_problems[point] = problem

    def has_taken(self, point: str, value: Value) -> bool:
        """Whether the device has acknowledged this value."""
        written = self._written.get(point)
        return written is not None and written.reads_as is not None and written.setpoint.value == value

    def _is_due(self, point: str, setpoint: Setpoint, now_s: float) -> bool:
        written = self._written.get(point)
        if written is None or (written.setpoint.value, written.setpoint.holds) != (
            setpoint.value,
            setpoint.holds,
        ):
            return True
        age_s = now_s - written.time_s
        settings = self._settings.get(point)
        if settings is not None and settings.refresh_s is not None and age_s >= settings.refresh_s:
            return True
        if age_s < _REASSERT_AFTER_S:
            return False
        sample = self.samples.get(point)
        return written.reads_as is None or (sample is not None and _differs(sample.value, written.reads_as))


def _differs(read: Value | None, written: Value) -> bool:
    if isinstance(read, float) and isinstance(written, float):
        return not math.isclose(read, written, rel_tol=1e-6, abs_tol=1e-9)
    return read is not None and read != written
