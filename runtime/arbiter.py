"""Turns proposals into setpoints: one winner per point, within the equipment's limits."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ..model import HOLD, Device, Form, PointSpec, Proposal, Setpoint, Value

Setpoints = dict[str, dict[str, Setpoint]]
SAFE_SOURCE = "safe"


class _Claim(NamedTuple):
    proposal: Proposal
    expires_s: float


class Arbiter:
    """A point that was never claimed is never written. One that is let go gets its safe value, once."""

    def __init__(self, devices: Mapping[str, Device], sources: Iterable[str], default_ttl_s: float) -> None:
        self._devices = devices
        self._default_ttl_s = default_ttl_s
        self._claims: dict[str, list[_Claim]] = {source: [] for source in sources}
        self._owed_safe: dict[tuple[str, str], Value] = {}

    def submit(self, source: str, proposals: Iterable[Proposal], now_s: float) -> None:
        """Replaces the source's claims. Raises ValueError, and changes nothing, if one is unfit to write."""
        claims = []
        for proposal in proposals:
            device = self._devices.get(proposal.device)
            spec = None if device is None else device.points.get(proposal.point)
            if spec is None or not spec.writable:
                raise ValueError(f"{proposal.device}.{proposal.point} is not a writable point")
            for value in (proposal.value, (proposal.safe or HOLD).value):
                if value is not None and not _has_form(value, spec):
                    raise ValueError(f"{value!r} is no value for {proposal.device}.{proposal.point}")
            claims.append(_Claim(proposal, now_s + (proposal.ttl_s or self._default_ttl_s)))
        self._claims[source] = claims

    def withdraw_all(self) -> None:
        self._claims = {source: [] for source in self._claims}

    def decide(self, now_s: float, has_taken: Callable[[str, str, Value], bool]) -> Setpoints:
        winners: dict[tuple[str, str], tuple[str, Proposal]] = {}
        for source, claims in self._claims.items():
            for proposal, expires_s in claims:
                rival = winners.get(key := (proposal.device, proposal.point))
                if now_s < expires_s and (rival is None or proposal.priority < rival[1].priority):
                    winners[key] = source, proposal
        setpoints: Setpoints = {}
        for (device, point), (source, proposal) in winners.items():
            spec = self._devices[device].points[point]
            safe = spec.safe if proposal.safe is None else proposal.safe.value
            if safe is None:
                self._owed_safe.pop((device, point), None)
            else:
                self._owed_safe[device, point] = _limited(safe, spec)[0]
            value, clipped_by = _limited(proposal.value, spec)
            setpoints.setdefault(device, {})[point] = Setpoint(
                value, source, proposal.reason, clipped_by, safe is None
            )
        for device, point in [key for key in self._owed_safe if key not in winners]:
            if has_taken(device, point, value := self._owed_safe[device, point]):
                del self._owed_safe[device, point]
            else:
                setpoints.setdefault(device, {})[point] = Setpoint(value, SAFE_SOURCE, "nobody claims it")
        return setpoints


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _has_form(value: Value, spec: PointSpec) -> bool:
    if spec.form is Form.NUMBER:
        return _is_number(value)
    if spec.form is Form.FLAG:
        return isinstance(value, bool)
    if spec.form is Form.VECTOR:
        return isinstance(value, tuple) and len(value) == spec.length and all(map(_is_number, value))
    return isinstance(value, str) and (spec.form is Form.TEXT or value in spec.names)


def _limited(value: Value, spec: PointSpec) -> tuple[Value, str]:
    if isinstance(value, bool | str | tuple):
        return value, ""
    if spec.low is not None and value < spec.low:
        return float(spec.low), f"the lower limit, {spec.low:g}"
    if spec.high is not None and value > spec.high:
        return float(spec.high), f"the upper limit, {spec.high:g}"
    return float(value), ""
