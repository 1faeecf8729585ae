"""Faults of a device's communication, which any model can have. The servers act them out."""

from collections.abc import Mapping

from ..config.schema import Settings

WIRE_FAULTS: Mapping[str, type[Settings]] = {"offline": Settings}
"""Each fault's name, and the settings that an event may give it under `with`."""
