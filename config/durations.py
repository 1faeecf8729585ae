"""Durations as files spell them: a number and a unit."""

import re

_UNITS_S = {"ms": 0.001, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PART = re.compile(r"\s*([0-9]{1,15}(?:\.[0-9]{0,15})?|\.[0-9]{1,15})\s*(ms|sec|min|s|h|d)", re.IGNORECASE)
_LONGEST_S = 100 * 365 * 86400.0


def parse_duration(text: object) -> float:
    """Seconds in `100ms`, `2 s` or `1h30min`."""
    spelled = str(text).strip()
    total_s, position = 0.0, 0
    while match := _PART.match(spelled, position):
        total_s += float(match[1]) * _UNITS_S[match[2].lower()]
        position = match.end()
    if spelled == "0":
        return 0.0
    if spelled.startswith("-"):
        raise ValueError(f"a duration cannot be negative, as '{spelled}' is")
    if re.match(r"\d+,\d", spelled):
        raise ValueError(f"'{spelled}' has a decimal comma; write {spelled.replace(',', '.')}")
    if position == 0 or position < len(spelled):
        raise ValueError(
            f"'{spelled}' is not a duration; give a number and a unit, such as 100ms, 2s, 10min or 1h"
        )
    if total_s > _LONGEST_S:
        raise ValueError(f"'{spelled}' is longer than a hundred years")
    return round(total_s, 9)


def format_duration(seconds: float) -> str:
    for unit in ("d", "h", "min"):
        if seconds and seconds % _UNITS_S[unit] == 0:
            return f"{seconds / _UNITS_S[unit]:.0f}{unit}"
    number, unit = (seconds * 1000, "ms") if 0 < seconds < 1 else (seconds, "s")
    return f"{number:.6f}".rstrip("0").rstrip(".") + unit
