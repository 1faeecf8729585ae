"""An OPC UA server whose nodes are a link's simulated units, named by their profiles."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

from asyncua import Server, ua

from ...drivers.base import Binding, Refused, Unknown
from ...drivers.opcua.connection import resolve_node
from ...drivers.scaling import to_raws, to_value
from ...model import Form
from ..unit import Unit

_TYPES = {Form.FLAG: ua.VariantType.Boolean, Form.ENUM: ua.VariantType.Int32}


class _Variable:
    def __init__(self, binding: Binding, unit: Unit[Any], name: str) -> None:
        self._unit, self._name = unit, name
        self.point = binding.profile.nodes[name]
        self._form = binding.profile.specs[name].form
        self._type = _TYPES.get(self._form, ua.VariantType.Float)

    def variant(self, raws: list[Any]) -> Any:
        raws = [bool(raw) for raw in raws] if self._form is Form.FLAG else raws
        return ua.Variant(raws if self._form is Form.VECTOR else raws[0], self._type)

    def read(self, *_: object) -> Any:
        if "offline" in self._unit.faults:
            return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNoCommunication))
        try:
            return ua.DataValue(self.variant(to_raws(self._unit.sensed()[self._name], self.point)))
        except (KeyError, Refused):
            return ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))

    def write(self, node: object, attribute: object, written: Any) -> None:
        if "offline" in self._unit.faults:
            raise ua.UaStatusCodeError(ua.StatusCodes.BadNoCommunication)
        given = written.Value.Value
        try:
            value = to_value(given if isinstance(given, list) else [given], self.point, self._form)
            if isinstance(value, Unknown):
                raise ValueError(value.problem)
            self._unit.write(self._name, value)
        except (TypeError, ValueError):
            raise ua.UaStatusCodeError(ua.StatusCodes.BadOutOfRange) from None


async def _node_id(server: Any, text: str) -> Any:
    if text.startswith("nsu="):
        await server.register_namespace(text[4:].partition(";")[0])
    node_id = resolve_node(text, await server.get_namespace_array())
    while (count := len(await server.get_namespace_array())) <= node_id.NamespaceIndex:
        await server.register_namespace(f"urn:gridloop:namespace:{count}")
    return node_id


@asynccontextmanager
async def serve_opcua(
    devices: Iterable[tuple[Binding, Unit[Any]]], host: str, port: int
) -> AsyncIterator[int]:
    """Yields the port that it listens on."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{host}:{port}")
    server.set_server_name("gridloop simulated plant")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.allow_remote_admin(False)
    server.disable_clock()
    space = server.iserver.aspace
    for binding, unit in devices:
        folder = await server.nodes.objects.add_object(1, binding.device.name)
        for name in binding.profile.nodes:
            variable, node_id = _Variable(binding, unit, name), await _node_id(server, binding.node_id(name))
            label = ua.QualifiedName(name, node_id.NamespaceIndex)
            node = await folder.add_variable(node_id, label, variable.variant([0] * variable.point.length))
            await node.set_writable(variable.point.writable)
            space[node_id].attributes[ua.AttributeIds.Value].value_callback = variable.read
            space.set_attribute_value_setter(node_id, ua.AttributeIds.Value, variable.write)
    async with server:
        yield server.bserver.port
