"""What a link needs from a protocol."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..config.links import DeviceSettings
from ..config.profile import Profile
from ..model import Device, Setpoint, Value


class DriverError(Exception):
    """Its message is for the operator: the cause, and what to try."""


class LinkDown(DriverError):
    """The connection is gone, for every device on it."""


class NoAnswer(DriverError):
    """One device is silent, or its answer cannot be trusted."""


class Refused(DriverError):
    """The device answered, and said no; or a value does not fit its register."""


class Unknown(NamedTuple):
    """Stands where a value would, and says why there is none."""

    problem: str


Decoded = dict[str, Value | Unknown]


@dataclass(frozen=True)
class Binding:
    """A device together with the way to reach it."""

    device: Device
    settings: DeviceSettings
    profile: Profile

    @property
    def unit(self) -> int:
        return 1 if self.settings.unit is None else self.settings.unit

    def node_id(self, point: str) -> str:
        return self.profile.nodes[point].node.replace("{device}", self.settings.node_name or self.device.name)


class Session(Protocol):
    """One device on one connection. It is dropped when the device falls silent, and begun afresh."""

    async def read(self) -> Decoded: ...

    async def write(self, point: str, setpoint: Setpoint) -> Value:
        """Returns the value as the device will report it, after rounding."""


class Connection(Protocol):
    async def open(self) -> None: ...

    async def close(self) -> None: ...

    async def session(self, binding: Binding) -> Session: ...


def name_of(raw: int, values: Mapping[str, int]) -> str | Unknown:
    for name, listed in values.items():
        if listed == raw:
            return name
    return Unknown(f"the device reports {raw}, which the profile's 'values' do not list")
