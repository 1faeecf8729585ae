"""Runs one controller: keeps its state, feeds its inbox, and contains its failures."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import structlog
from pydantic import TypeAdapter

from ..control import Inbox, Message, Report, Step
from ..model import Series, Snapshot
from .arbiter import Arbiter
from .journal import Journal
from .site import ControllerEntry
from .workers import Workers

log = structlog.get_logger()


class Host:
    """`messages` wait for the next step; `send` takes the messages that a step emits."""

    def __init__(
        self, name: str, entry: ControllerEntry, arbiter: Arbiter, workers: Workers, journal: Journal
    ) -> None:
        self.name = name
        self.entry = entry
        self.state = entry.controller.state_type()
        self.report = Report(phase="starting")
        self.alarms: dict[str, str] = {}
        self.actions: list[str] = []
        self.messages: list[Message] = []
        self.send: Callable[[Message], None] = lambda message: None
        self.has_news = False
        self._arbiter, self._workers, self._journal = arbiter, workers, journal

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.entry.controller.state_type)

    def dump(self) -> dict[str, Any]:
        return {"type": self.entry.type, "state": self._adapter.dump_python(self.state, mode="json")}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if saved.get("type") == self.entry.type:
            self.state = self._adapter.validate_python(saved.get("state"))

    def step(
        self, snapshot: Snapshot, feeds: Mapping[str, Mapping[str, Series]], reports: Mapping[str, Report]
    ) -> None:
        inbox = Inbox(self.actions, self._workers.collect(self.name), feeds, self.messages, reports)
        self.actions, self.messages = [], []
        try:
            step = self.entry.controller.step(snapshot, self.state, inbox)
            for proposal in step.proposals:
                if (proposal.device, proposal.point) not in self.entry.wiring.writes:
                    raise ValueError(f"it did not declare that it writes {proposal.device}.{proposal.point}")
            self._arbiter.submit(self.name, step.proposals, snapshot.time_s)
        except Exception as error:
            if self.report.phase != "failed":
                log.exception("controller failed", source=self.name)
            self._arbiter.submit(self.name, (), snapshot.time_s)
            cause = f"it failed, and its points go safe: {type(error).__name__}: {error}"
            step = Step(self.state, report=Report("failed", cause, gave_up=True), alarms={"failure": cause})
        self._take(step)

    def _take(self, step: Step[Any]) -> None:
        for note in step.notes:
            self._journal.add("note", self.name, note)
        if changed := step.report.phase != self.report.phase:
            self._journal.add(
                "phase", self.name, ": ".join(filter(None, (step.report.phase, step.report.summary)))
            )
        self.has_news |= changed or bool(step.notes)
        self.state, self.report = step.state, step.report
        self.alarms = {f"{self.name}.{key}": text for key, text in step.alarms.items()}
        for job in step.jobs:
            self._workers.submit(self.name, job)
        for message in step.messages:
            self.send(message)
