"""What `profile: sunspec` offers for each kind."""

from ...config.profile import Profile, ProfileSettings
from ...model import KINDS

INVERTER_STATES = {
    "off": 1,
    "sleeping": 2,
    "starting": 3,
    "running": 4,
    "limited": 5,
    "stopping": 6,
    "fault": 7,
    "standby": 8,
}


def sunspec_profile(kind: str) -> Profile:
    if kind != "pv":
        raise ValueError(f"the sunspec profile serves kind pv, not {kind}")
    settings = ProfileSettings(version=1, kind=kind, protocol="modbus")
    return Profile("sunspec", settings, dict(KINDS[kind].points), {}, {}, is_sunspec=True)
