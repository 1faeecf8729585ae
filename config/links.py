"""The `links` and `devices` of a site file: how equipment is reached."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from ..model import KINDS
from .problems import suggest
from .schema import Period, Positive, Settings, Whole

_PROTOCOLS = {"tcp": "modbus", "opc.tcp": "opcua"}
_DEFAULT_PORTS = {"modbus": 502, "opcua": 4840}


class LinkSettings(Settings):
    url: str = Field(description="tcp://HOST:PORT for Modbus, or opc.tcp://HOST:PORT for OPC UA.")
    timeout_s: Period = Field(1.0, alias="timeout", description="How long one request may take.")

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.username is not None:
            raise ValueError("a URL must not hold a user or a password")
        if parts.scheme not in _PROTOCOLS:
            raise ValueError(f"'{url}' must start with one of " + ", ".join(f"{s}://" for s in _PROTOCOLS))
        if not parts.hostname or parts.port == 0:
            raise ValueError(f"'{url}' needs a host and a port, such as {parts.scheme}://127.0.0.1:5020")
        return url

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    @property
    def protocol(self) -> str:
        return _PROTOCOLS[self.scheme]

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def port(self) -> int:
        return urlsplit(self.url).port or _DEFAULT_PORTS[self.protocol]

    @property
    def endpoint(self) -> str:
        """Equal for two links that reach the same place."""
        return f"{'127.0.0.1' if self.host == 'localhost' else self.host}:{self.port}"


def check_kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(f"unknown kind '{kind}'; {suggest(kind, KINDS)}")
    return kind


class DeviceSettings(Settings):
    kind: str = Field(description="What it is: " + ", ".join(KINDS) + ".")
    link: str = Field(description="The link that reaches it.")
    profile: str = Field(description="A shipped profile's name, or a path to a profile file.")
    unit: Annotated[Whole, Field(ge=0, le=255)] | None = Field(None, description="Modbus unit id; default 1.")
    node_name: str | None = Field(
        None, description="Replaces {device} in the profile's OPC UA nodes; default: the device's name."
    )
    count: Annotated[Whole, Field(ge=1, le=1000)] | None = Field(
        None, description="Stands for this many alike devices, numbered from 1, on consecutive units."
    )
    rated_kw: Positive | None = Field(None, description="Rated active power.")
    capacity_kwh: Positive | None = Field(None, description="A battery's usable energy.")
    stale_after_s: Period | None = Field(
        None,
        alias="stale_after",
        description="Older readings are stale; default: the timeout plus three cycles.",
    )

    _known_kind = field_validator("kind")(check_kind)

    def expand(self, name: str) -> dict[str, "DeviceSettings"]:
        """The single devices that this entry stands for: `pv` with a count of 40 is pv01 to pv40."""
        if self.count is None:
            return {name: self}
        numbers = [str(number).zfill(len(str(self.count))) for number in range(1, self.count + 1)]
        return {
            name + number: self.model_copy(
                update={
                    "count": None,
                    "unit": None if self.unit is None else self.unit + offset,
                    "node_name": self.node_name and self.node_name + number,
                }
            )
            for offset, number in enumerate(numbers)
        }
