"""The vocabulary that every layer shares: kinds, points, readings and commands."""

from .commands import HOLD, Priority, Proposal, Safe, Setpoint
from .kinds import KINDS, Form, Kind, PointSpec
from .readings import Quality, Reading, Sample, Snapshot, Value
from .series import Series
from .site import Device

__all__ = [
    "HOLD",
    "KINDS",
    "Device",
    "Form",
    "Kind",
    "PointSpec",
    "Priority",
    "Proposal",
    "Quality",
    "Reading",
    "Safe",
    "Sample",
    "Series",
    "Setpoint",
    "Snapshot",
    "Value",
]
