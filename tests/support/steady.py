"""A controller for tests of the runtime, loaded by its import path as a user's would be."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from gridloop.config import Settings
from gridloop.control import Controller, Job, Message, Report, Step
from gridloop.model import HOLD, Priority, Proposal


class SteadySettings(Settings):
    kw: float = 100.0
    follows: float = 0.0
    holds: bool = False
    emergency: bool = False
    feed: str | None = None
    topic: str | None = None
    solves: bool = False
    throws: bool = False
    hangs_at_kw: float | None = None
    throws_at_setup: bool = False


@dataclass(frozen=True)
class State:
    steps: int = 0
    extra_kw: float = 0.0
    is_broken: bool = False
    last_order_s: float = -math.inf


def third(number):
    return number / 3


class Steady(Controller):
    """Asks the battery for `kw`, plus something from each kind of input that it is set to use."""

    settings_type = SteadySettings
    state_type = State
    actions = ("break", "mend", "more")

    def __init__(self, settings, wiring):
        super().__init__(settings, wiring)
        if settings.throws_at_setup:
            raise KeyError("oops")
        wiring.device("", "bess", "bess", ["power_kw"], ["setpoint_kw"])
        if settings.feed:
            wiring.feed("feed", settings.feed, ["extra_kw"])
        if settings.topic:
            wiring.subscribe("topic", settings.topic)

    def objection(self, action, state):
        return "it is not broken" if action == "mend" and not state.is_broken else None

    def step(self, snapshot, state, inbox):
        settings = self.settings
        if settings.throws or (state.is_broken and "mend" not in inbox.actions):
            raise ZeroDivisionError("<b>broken</b>")
        extra_kw = state.extra_kw + 10 * inbox.actions.count("more")
        extra_kw += sum(message.payload["extra_kw"] for message in inbox.messages)
        extra_kw += sum(result.value for result in inbox.results.values())
        state = replace(state, steps=state.steps + 1, extra_kw=extra_kw, is_broken="break" in inbox.actions)
        kw = settings.kw + extra_kw + settings.follows * (snapshot.number("works", "power_kw") or 0.0)
        if settings.feed in inbox.feeds:
            kw += inbox.feeds[settings.feed]["extra_kw"].at(snapshot.wall_s) or 0.0
        while kw == settings.hangs_at_kw:
            with suppress(Exception):
                sum(range(1000))
        priority = Priority.EMERGENCY if settings.emergency else Priority.NORMAL
        return Step(
            state,
            [Proposal("bess", "setpoint_kw", kw, "steady", HOLD if settings.holds else None, priority)],
            Report("running", figures={"steps": state.steps}),
            jobs=[Job("third", third, settings.kw / 100, 5.0)]
            if settings.solves and state.steps % 7 == 0
            else [],
            messages=[Message("echo", message.payload) for message in inbox.messages],
        )
