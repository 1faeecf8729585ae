"""Profiles map a kind's points onto registers or nodes. They are data, never code."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..model import KINDS, Form, PointSpec
from .document import Document
from .links import check_kind
from .problems import Problems, suggest
from .schema import Period, Settings, Whole
from .values import parse_value

REGISTER_WORDS = {
    "int16": 1,
    "uint16": 1,
    "int32": 2,
    "uint32": 2,
    "int64": 4,
    "uint64": 4,
    "float32": 2,
    "float64": 4,
}


class PointSettings(Settings):
    scale: float = Field(1.0, description="Value = raw x scale.")
    writable: bool = Field(False, description="Whether the gateway may write it.")
    readable: bool = Field(True, description="False for a command register that cannot be read back.")
    safe: str | None = Field(None, description="Its value when nobody claims it, or 'hold'.")
    values: dict[str, Whole] | None = Field(None, description="An enumeration: each name's raw value.")
    flag: bool = Field(False, description="Makes a point of your own true or false.")
    length: Annotated[Whole, Field(ge=1, le=2000)] = Field(1, description="Elements of a vector.")
    min: float | None = Field(None, description="Lowest plausible reading, or lowest setpoint.")
    max: float | None = Field(None, description="Highest plausible reading, or highest setpoint.")
    refresh_s: Period | None = Field(None, alias="refresh", description="Write it again this often.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("a scale of 0 would make every value 0")
        if self.safe is not None and not self.writable:
            raise ValueError("'safe' needs 'writable: true'")
        if not (self.readable or self.writable):
            raise ValueError("a point must be readable or writable")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max'")
        return self


class ModbusPoint(PointSettings):
    address: Annotated[Whole, Field(ge=0, le=0xFFFF)] = Field(description="Zero-based, as on the wire.")
    table: Literal["holding", "input"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = "uint16"
    word_order: Literal["big", "little"] = "big"
    invalid: tuple[Whole, ...] = Field((), description="Raw bit patterns that mean 'unknown'.")

    @property
    def words(self) -> int:
        return REGISTER_WORDS[self.type] * self.length

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.address + self.words > 0x10000:
            raise ValueError("it runs past the last address, 65535")
        if self.writable and self.table == "input":
            raise ValueError("input registers cannot be written")
        return self


class OpcUaPoint(PointSettings):
    node: str = Field(description="'ns=2;s=NAME' or 'nsu=URI;s=NAME'; {device} is the device's name.")

    @field_validator("node")
    @classmethod
    def _is_node(cls, node: str) -> str:
        if not re.fullmatch(r"(ns=\d+;|nsu=[^;]+;)?(i=\d+|[sgb]=.+)", node):
            raise ValueError(f"'{node}' is not a node id such as 'ns=2;s=WTG1.W' or 'nsu=URI;i=1001'")
        return node


class ProfileSettings(Settings):
    version: int
    kind: str
    protocol: Literal["modbus", "opcua"]
    description: str = ""
    max_block: Annotated[Whole, Field(ge=1, le=125)] = Field(125, description="Most registers in one read.")

    _known_kind = field_validator("kind")(check_kind)


@dataclass(frozen=True)
class Profile:
    """`specs` says what the points are; `registers` or `nodes` says where they are."""

    name: str
    settings: ProfileSettings
    specs: dict[str, PointSpec]
    registers: dict[str, ModbusPoint]
    nodes: dict[str, OpcUaPoint]
    is_sunspec: bool = False


def load_profile(path: Path, problems: Problems) -> Profile | None:
    document = Document(path, problems)
    errors_before = len(problems.errors)
    settings = document.validate(ProfileSettings, document.without("points"), sections=["points"])
    entries = document.entries("points")
    if not entries:
        document.error(("points",), "a profile needs at least one point")
    is_opcua = document.data.get("protocol") == "opcua"
    kind = KINDS.get(str(document.data.get("kind")))
    points: dict[str, PointSettings] = {}
    specs: dict[str, PointSpec] = {}
    for name, entry in entries.items():
        point = document.validate(OpcUaPoint if is_opcua else ModbusPoint, entry, ("points", name))
        if point is not None and kind is not None:
            points[name] = point
            try:
                specs[name] = _spec(point, kind.points.get(name))
            except ValueError as error:
                document.error(("points", name), str(error))
    if settings is None or len(problems.errors) > errors_before:
        return None
    registers = {name: point for name, point in points.items() if isinstance(point, ModbusPoint)}
    nodes = {name: point for name, point in points.items() if isinstance(point, OpcUaPoint)}
    return Profile(path.stem, settings, specs, registers, nodes)


def _spec(point: PointSettings, standard: PointSpec | None) -> PointSpec:
    if standard is None:
        form = Form.ENUM if point.values else Form.FLAG if point.flag else Form.NUMBER
        standard = PointSpec(Form.VECTOR if point.length > 1 else form, point.writable)
    if point.writable and not standard.writable:
        raise ValueError("this is a measurement, so it cannot be writable")
    if (standard.form is Form.ENUM) != bool(point.values):
        names = ", ".join(standard.names)
        raise ValueError(f"'values' must give the raw value of {names}" if names else "it takes no 'values'")
    if point.length > 1 and standard.form is not Form.VECTOR:
        raise ValueError("it is a single value, so it takes no 'length'")
    spec = replace(standard, writable=point.writable, names=tuple(point.values or ()), length=point.length)
    if point.safe is None:
        return spec
    return replace(spec, safe=None if point.safe == "hold" else parse_value(point.safe, spec))


def find_profile(name: str, site: Document, shipped_dir: Path) -> Path:
    """A bare name is a shipped profile; anything with a folder or a suffix is the user's file."""
    if "/" in name or name.endswith((".yaml", ".yml")):
        path = site.resolve(name)
        if not path.is_file():
            raise ValueError(f"there is no file {path}; paths are relative to the site file")
        return path
    shipped = {path.stem: path for path in sorted(shipped_dir.glob("*.yaml"))}
    if name not in shipped:
        raise ValueError(f"no shipped profile is named '{name}'; {suggest(name, ['sunspec', *shipped])}")
    return shipped[name]
