"""Events and alarms. A fault that repeats is logged when it starts and when it ends."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import structlog

from .clock import Clock

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Entry:
    """`kind` is one of: note, phase, command, alarm, cleared."""

    time_s: float
    wall_s: float
    kind: str
    source: str
    text: str


@dataclass(slots=True)
class Alarm:
    text: str
    since_wall_s: float


class Journal:
    def __init__(self, clock: Clock) -> None:
        self.alarms: dict[str, Alarm] = {}
        self.recent: deque[Entry] = deque(maxlen=500)
        self.listeners: list[Callable[[Entry], None]] = []
        self._clock = clock

    def add(self, kind: str, source: str, text: str) -> None:
        entry = Entry(self._clock.now(), self._clock.wall(), kind, source, text)
        (log.warning if kind == "alarm" else log.info)(text, kind=kind, source=source)
        self.recent.append(entry)
        for listener in self.listeners:
            listener(entry)

    def set_alarms(self, active: Mapping[str, str]) -> None:
        """Takes all that is wrong in this cycle, by key."""
        for key in [key for key in self.alarms if key not in active]:
            self.add("cleared", key, self.alarms.pop(key).text)
        for key, text in active.items():
            if key in self.alarms:
                self.alarms[key].text = text
            else:
                self.alarms[key] = Alarm(text, self._clock.wall())
                self.add("alarm", key, text)
