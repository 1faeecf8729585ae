"""An OPC UA link. It polls, since a subscription's silence proves no freshness."""

import asyncio
from collections.abc import Awaitable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from asyncua import Client, ua

from ...config.links import LinkSettings
from ...model import Setpoint, Value
from ..base import Binding, Decoded, LinkDown, Refused, Session, Unknown
from ..scaling import to_raws, to_value

T = TypeVar("T")

# Short, so that a server frees the sessions of a gateway that died.
_SESSION_TIMEOUT_MS = 30_000
_FLOATS = (ua.VariantType.Float, ua.VariantType.Double)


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


class OpcUaConnection:
    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        # The polls are the watchdog; asyncua's own would only add requests.
        self._client = Client(settings.url, timeout=settings.timeout_s, watchdog_intervall=10)
        self._client.session_timeout = _SESSION_TIMEOUT_MS
        self.namespaces: list[str] = []

    async def open(self) -> None:
        await self._guarded(self._client.connect())
        self.namespaces = await self._guarded(self._client.get_namespace_array())

    async def close(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self._client.disconnect(), self._settings.timeout_s)
        with suppress(Exception):
            self._client.disconnect_socket()

    async def session(self, binding: Binding) -> Session:
        return _NodeSession(self, binding)

    async def read(self, nodes: list[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        values: list[Any] = await self._guarded(self._client.uaclient.read_attributes(nodes, attribute))
        return values

    async def write(self, node: Any, variant: Any) -> None:
        # No timestamp: some servers refuse a write that carries one.
        value = ua.DataValue(variant, SourceTimestamp=None)
        (status,) = await self._guarded(self._client.uaclient.write_attributes([node], [value]))
        if not status.is_good():
            raise Refused(f"the server refused the write: {status.name}")

    async def _guarded(self, request: Awaitable[T]) -> T:
        try:
            return await request
        except Exception as error:  # asyncua raises bare Exception too
            cause = "nothing listens there" if isinstance(error, ConnectionRefusedError) else str(error)
            raise LinkDown(f"{self._settings.url}: {cause or 'no answer'}") from None


class _NodeSession:
    def __init__(self, connection: OpcUaConnection, binding: Binding) -> None:
        self._connection = connection
        self._points = binding.profile.nodes
        self._specs = binding.profile.specs
        self._nodes = {
            name: resolve_node(binding.node_id(name), connection.namespaces) for name in self._points
        }
        self._readable = [name for name, point in self._points.items() if point.readable]
        self._types: dict[str, Any] = {}

    async def read(self) -> Decoded:
        results = await self._connection.read([self._nodes[name] for name in self._readable])
        return {
            name: self._decode(name, result) for name, result in zip(self._readable, results, strict=True)
        }

    def _decode(self, name: str, result: Any) -> Value | Unknown:
        if result.StatusCode is not None and not result.StatusCode.is_good():
            return Unknown(f"the server reports {result.StatusCode.name}")
        given = None if result.Value is None else result.Value.Value
        raws: list[Any] = given if isinstance(given, list) else [given]
        if len(raws) != self._points[name].length or not all(isinstance(raw, int | float) for raw in raws):
            return Unknown(f"the node holds {given!r}, which is not what the profile describes")
        return to_value(raws, self._points[name], self._specs[name].form)

    async def write(self, point: str, setpoint: Setpoint) -> Value:
        variant_type = await self._type_of(point)
        raws = to_raws(setpoint.value, self._points[point])
        if variant_type is ua.VariantType.Boolean:
            raws = [bool(raw) for raw in raws]
        elif variant_type not in _FLOATS:
            raws = [round(raw) for raw in raws]
        payload = raws if isinstance(setpoint.value, tuple) else raws[0]
        await self._connection.write(self._nodes[point], ua.Variant(payload, variant_type))
        rounded = to_value(raws, self._points[point], self._specs[point].form)
        return setpoint.value if isinstance(rounded, Unknown) else rounded

    async def _type_of(self, point: str) -> Any:
        if point not in self._types:
            (result,) = await self._connection.read([self._nodes[point]], ua.AttributeIds.DataType)
            if not result.StatusCode.is_good():
                raise Refused(f"the server reports {result.StatusCode.name}")
            data_type = result.Value.Value
            if data_type.NamespaceIndex != 0 or not 1 <= data_type.Identifier <= ua.VariantType.Double.value:
                raise Refused(f"the node's type {data_type.to_string()} is not a plain number or flag")
            self._types[point] = ua.VariantType(data_type.Identifier)
        return self._types[point]
