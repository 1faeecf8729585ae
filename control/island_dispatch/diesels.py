"""Carries out starts and stops, and keeps track of which diesels can be counted on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from ...model import HOLD, Device, Proposal, Snapshot
from ..gensets import GensetLoad
from .rule import Diesel
from .settings import IslandDispatchSettings

# Before a stop, the others must be able to take the whole load: a real breaker may open at once.
_HANDOVER_LOAD = 0.85


class Stage(StrEnum):
    OFF = "off"
    STARTING = "starting"
    ON = "on"
    LEAVING = "leaving"  # its share is being given to the battery and the wind; no order yet
    STOPPING = "stopping"
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class Record:
    """No `since_s` means long enough ago. `run_time_s` is its hour meter, or our own count without one."""

    stage: Stage = Stage.OFF
    since_s: float | None = None
    run_time_s: float = 0.0
    problem: str = ""


def is_in_auto(snapshot: Snapshot, genset: Device) -> bool:
    """A panel is never switched to auto from here: somebody may be working on the engine."""
    return "mode" not in genset.points or snapshot.text(genset.name, "mode") == "auto"


class Diesels:
    """One cycle's view of the diesels. `records` goes back into the state."""

    def __init__(
        self,
        settings: IslandDispatchSettings,
        devices: Iterable[Device],
        snapshot: Snapshot,
        load: GensetLoad,
        records: Mapping[str, Record],
        locked_out: frozenset[str],
    ) -> None:
        self._settings, self._snapshot, self._load = settings, snapshot, load
        self._locked_out = locked_out
        self._devices = {device.name: device for device in devices}
        self.records = {
            name: records.get(name) or Record(Stage.ON if name in load.on_load_kw else Stage.OFF)
            for name in self._devices
        }
        self.notes: list[str] = []

    def follow(self, elapsed_s: float) -> None:
        for name, record in self.records.items():
            counted_s = record.run_time_s + elapsed_s * (name in self._load.on_load_kw)
            metered_s = self._snapshot.number(name, "run_time_s")
            self.records[name] = replace(record, run_time_s=counted_s if metered_s is None else metered_s)
            if name not in self._load.unknown or record.stage is Stage.STARTING:
                self._follow_one(name, record)

    def _follow_one(self, name: str, record: Record) -> None:
        stage, is_on_load = record.stage, name in self._load.on_load_kw
        is_late = self._has_lasted(record, self._settings.start_deadline_s)
        state = self._snapshot.text(name, "state")
        if stage in (Stage.OFF, Stage.STARTING) and is_on_load:
            if name in self._load.names or is_late:
                self._enter(name, Stage.ON)
        elif stage is Stage.STARTING:
            # Silence alone, as after a restart, is no failure before the deadline.
            is_silent = name in self._load.unknown and name not in self._locked_out
            if is_late or state == "fault" or (self._objection(name) and not is_silent):
                self._enter(name, Stage.FAILED, "did not come on load")
        elif stage in (Stage.ON, Stage.LEAVING) and not is_on_load:
            if state != "running" or self._load.load > self._settings.min_load:
                self._enter(name, Stage.FAILED, "dropped its load unasked")
        elif stage is Stage.LEAVING:
            self._hand_over(name, is_late)
        elif stage is Stage.STOPPING and not is_on_load:
            self._enter(name, Stage.OFF)
        elif stage is Stage.STOPPING and is_late:
            self._enter(name, Stage.ON, "did not stop")
        elif stage is Stage.FAILED and is_on_load:
            self._enter(name, Stage.ON)
        elif stage is Stage.FAILED and self._has_lasted(record, self._settings.retry_after_s):
            self.records[name] = replace(self.records[name], stage=Stage.OFF, problem="")

    def _hand_over(self, name: str, is_late: bool) -> None:
        others_kw = self.rated_kw(Stage.ON)
        if others_kw > 0 and self._load.power_kw <= _HANDOVER_LOAD * others_kw and not self._objection(name):
            self._enter(name, Stage.STOPPING)
        elif is_late or others_kw <= 0:
            self._enter(name, Stage.ON)

    def call_off_stops(self) -> None:
        for name in self.at(Stage.LEAVING):
            self._enter(name, Stage.ON)

    def forgive(self) -> None:
        for name in self.at(Stage.FAILED):
            self.records[name] = Record(run_time_s=self.records[name].run_time_s)

    def order(self, start: Iterable[Diesel], stop: Iterable[Diesel]) -> None:
        for stage, diesels in ((Stage.STARTING, start), (Stage.LEAVING, stop)):
            for diesel in diesels:
                self._enter(diesel.name, stage)

    def at(self, *stages: Stage) -> list[str]:
        return [name for name, record in self.records.items() if record.stage in stages]

    def rated_kw(self, *stages: Stage) -> float:
        return sum(
            self._devices[name].rated_kw for name in self.at(*stages) if name not in self._load.unknown
        )

    def running(self, may_stop: bool) -> list[Diesel]:
        may_stop = may_stop and not self.at(Stage.STARTING, Stage.LEAVING, Stage.STOPPING)
        return [
            self._diesel(name, may_stop and self._has_lasted(self.records[name], self._settings.min_run_s))
            for name in self.at(Stage.ON, Stage.STARTING)
            if name not in self._load.unknown
        ]

    def standby(self, is_urgent: bool) -> list[Diesel]:
        return [
            self._diesel(name, is_urgent or self._has_lasted(self.records[name], self._settings.min_rest_s))
            for name in self.at(Stage.OFF)
            if name not in self._load.unknown and self._snapshot.text(name, "state") != "fault"
        ]

    def proposals(self) -> list[Proposal]:
        """A failed diesel's call is withdrawn, lest it start when somebody clears its fault."""
        orders = {Stage.STARTING: "start", Stage.STOPPING: "stop", Stage.FAILED: "stop"}
        return [
            Proposal(name, "command", orders[record.stage], record.stage.value, HOLD)
            for name, record in self.records.items()
            if record.stage in orders and not self._objection(name) and not self._may_form_alone(name)
        ]

    def _may_form_alone(self, name: str) -> bool:
        """Without its state, a diesel whose load has vanished cannot be told from one that has tripped."""
        is_failed = self.records[name].stage is Stage.FAILED
        return is_failed and not self._load.names and self._snapshot.text(name, "state") is None

    def alarms(self) -> dict[str, str]:
        alarms = {
            f"failed.{n}": f"'{n}' {record.problem}" for n, record in self.records.items() if record.problem
        }
        for name in self.records.keys() - set(self._load.unknown):
            if objection := self._objection(name):
                alarms[f"mode.{name}"] = f"'{name}' {objection}, so it is neither started nor stopped"
        return alarms

    def _objection(self, name: str) -> str:
        if name in self._locked_out:
            return "is locked out"
        if is_in_auto(self._snapshot, self._devices[name]):
            return ""
        mode = self._snapshot.text(name, "mode")
        return f"is in {mode} mode, not auto" if mode else "is not known to be in auto"

    def _diesel(self, name: str, is_free: bool) -> Diesel:
        is_free = is_free and not self._objection(name)
        return Diesel(name, self._devices[name].rated_kw, self.records[name].run_time_s, is_free)

    def _has_lasted(self, record: Record, duration_s: float) -> bool:
        return record.since_s is None or self._snapshot.time_s - record.since_s >= duration_s

    def _enter(self, name: str, stage: Stage, problem: str = "") -> None:
        self.records[name] = Record(stage, self._snapshot.time_s, self.records[name].run_time_s, problem)
        self.notes.append(f"{name}: {problem or stage}")
