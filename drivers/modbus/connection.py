"""A Modbus link, whose devices are read by profile or by SunSpec discovery."""

from ..base import Binding, Session
from ..sunspec.session import SunSpecSession
from .client import ModbusClient
from .session import ProfileSession


class ModbusConnection(ModbusClient):
    async def session(self, binding: Binding) -> Session:
        if binding.profile.is_sunspec:
            return await SunSpecSession.discover(self, binding)
        return ProfileSession(self, binding)
