"""Reads and writes one device's nodes."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from asyncua import ua

from ...model import Form, Value
from ..base import Binding, Decoded, Periods, Refused, Unknown
from ..scaling import Scaling

NUMBER_FORMATS = {
    ua.VariantType.SByte: "b",
    ua.VariantType.Byte: "B",
    ua.VariantType.Int16: "h",
    ua.VariantType.UInt16: "H",
    ua.VariantType.Int32: "i",
    ua.VariantType.UInt32: "I",
    ua.VariantType.Int64: "q",
    ua.VariantType.UInt64: "Q",
    ua.VariantType.Float: "f",
    ua.VariantType.Double: "d",
}
_OUTDATED = ("UncertainLastUsableValue", "UncertainNoCommunicationLastUsableValue")
_ADVICE = {"BadNodeIdUnknown": "; gridloop scan lists the server's nodes"}


class _Server(Protocol):
    async def read(self, nodes: list[Any], attribute: Any = ...) -> list[Any]: ...

    async def write(self, node: Any, variant: Any) -> None: ...


def resolve_node(text: str, namespaces: Sequence[str]) -> Any:
    if text.startswith("nsu="):
        uri, _, identifier = text[4:].partition(";")
        if uri not in namespaces:
            raise Refused(f"the server has no namespace '{uri}'; it has {', '.join(namespaces)}")
        text = f"ns={namespaces.index(uri)};{identifier}"
    try:
        return ua.NodeId.from_string(text)
    except ua.UaError:
        raise Refused(f"'{text}' is not a node id") from None


class NodeSession:
    def __init__(self, server: _Server, binding: Binding, namespaces: Sequence[str]) -> None:
        self._server = server
        self._specs = binding.profile.specs
        self._groups = binding.poll_groups()
        self._scalings = {n: Scaling(p, self._specs[n].form) for n, p in binding.profile.points.items()}
        self._nodes = {name: resolve_node(binding.node_id(name), namespaces) for name in self._specs}
        self._types: dict[str, Any] = {}
        self._results: dict[str, Any] = {}

    def nodes(self, periods: Periods) -> list[Any]:
        return [self._nodes[name] for period_s in periods for name in self._groups[period_s]]

    def decode(self, periods: Periods, results: Iterator[Any]) -> Decoded:
        """Takes as many results as `nodes` gave."""
        taken = {name: next(results) for period_s in periods for name in self._groups[period_s]}
        self._results |= taken
        return {name: self._judge(name, result) for name, result in taken.items()}

    async def read(self, periods: Periods) -> Decoded:
        return self.decode(periods, iter(await self._server.read(self.nodes(periods))))

    def _judge(self, name: str, result: Any) -> Value | Unknown:
        value = self._value(name, None if result.Value is None else result.Value.Value)
        if result.StatusCode is None or not result.StatusCode.value >> 30:
            return value
        status = ua.StatusCode(result.StatusCode.value & 0xFFFF_0000).name
        outdated = value if status in _OUTDATED and not isinstance(value, Unknown) else None
        return Unknown(f"the server reports {status}{_ADVICE.get(status, '')}", outdated)

    def _value(self, name: str, given: Any) -> Value | Unknown:
        spec = self._specs[name]
        if spec.form is Form.TEXT:
            if isinstance(text := getattr(given, "Text", given), str):
                return text
        else:
            raws = given if isinstance(given, list) else [given]
            if len(raws) == spec.length and all(isinstance(raw, int | float) for raw in raws):
                return self._scalings[name].to_value(raws)
        return Unknown(
            f"the node holds {given!r:.60}, which is not the {spec.form} that the profile describes"
        )

    def raw(self) -> dict[str, str]:
        return {
            name: f"{self._nodes[name].to_string()}: {r.Value.VariantType.name} {r.Value.Value}"
            for name, r in self._results.items()
            if r.Value is not None
        }

    async def _encoded(self, point: str, value: Value) -> tuple[Any, Value]:
        node_type, form = await self._type_of(point), self._specs[point].form
        if form is Form.TEXT and node_type is ua.VariantType.String and isinstance(value, str):
            return ua.Variant(value, node_type), value
        if form is Form.TEXT or not (node_type is ua.VariantType.Boolean or node_type in NUMBER_FORMATS):
            raise Refused(f"the node's type, {node_type.name}, cannot take a {form}")
        raws = self._scalings[point].to_raws(value)
        code = NUMBER_FORMATS.get(node_type, "?")
        layout = struct.Struct(f">{len(raws)}{code}")
        try:
            if code == "?" and not set(raws) <= {0, 1}:
                raise OverflowError
            fitted = list(layout.unpack(layout.pack(*(raws if code in "fd" else map(round, raws)))))
        except (struct.error, OverflowError):
            raise Refused(f"{value} does not fit the node's type, {node_type.name}") from None
        if isinstance(rounded := self._scalings[point].to_value(fitted), Unknown):
            raise Refused(f"{value} does not fit the node's type, {node_type.name}")
        return ua.Variant(fitted if form is Form.VECTOR else fitted[0], node_type), rounded

    async def rounded(self, point: str, value: Value) -> Value:
        return (await self._encoded(point, value))[1]

    async def write(self, point: str, value: Value, revert_s: float = 0.0) -> Value:
        variant, rounded = await self._encoded(point, value)
        await self._server.write(self._nodes[point], variant)
        return rounded

    async def _type_of(self, point: str) -> Any:
        """The declared type if that is a built-in one; for an enumeration or the like, that of its value."""
        if point not in self._types:
            declared = await self._attribute(point, ua.AttributeIds.DataType)
            is_built_in = declared.Value.NamespaceIndex == 0 and declared.Value.Identifier in range(1, 13)
            self._types[point] = (
                ua.VariantType(declared.Value.Identifier)
                if is_built_in
                else (await self._attribute(point, ua.AttributeIds.Value)).VariantType
            )
        return self._types[point]

    async def _attribute(self, point: str, attribute: Any) -> Any:
        (result,) = await self._server.read([self._nodes[point]], attribute)
        if result.Value is None or result.Value.Value is None:
            status = (result.StatusCode or ua.StatusCode()).name
            raise Refused(f"the node's type is unknown: the server reports {status}{_ADVICE.get(status, '')}")
        return result.Value
