"""Loads a scenario whole, with its site, and checks each against the other."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..config.document import Document, as_assignments
from ..config.plugins import find_export
from ..config.problems import ConfigError, Problem, suggest
from ..config.scenario import Event, Expectation, ScenarioSettings
from ..config.schema import Settings
from ..config.yaml_file import KeyPath
from ..runtime.site import Site, build_site
from ..sim_plant import models
from ..sim_plant.faults import WIRE_FAULTS
from ..sim_plant.inputs.base import Generated
from ..sim_plant.plant import Plant, UnitPlan
from ..sim_plant.world import World
from .request import Request
from .scenario_inputs import load_input

_SECTIONS = ("inputs", "plant", "events", "expect")
_LONGEST_DEFAULT_STEP_S = 0.25
ControllerT = TypeVar("ControllerT")


@dataclass
class Scenario:
    request: Request
    document: Document
    settings: ScenarioSettings
    site: Site
    input_settings: dict[str, Settings] = field(default_factory=dict)
    inputs: dict[str, Generated] = field(default_factory=dict)
    plans: dict[str, UnitPlan] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    expectations: dict[int, Expectation] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Problem]:
        return self.document.problems.warnings

    @property
    def site_assignments(self) -> list[str]:
        return _site_assignments(self.settings, self.request)

    @property
    def trace_step_s(self) -> float:
        """Each cycle, and at least each second in a run of up to an hour."""
        cycle_s = self.site.settings.cycle_s
        return cycle_s / math.ceil(cycle_s) if self.settings.duration_s <= 3600 else cycle_s

    @property
    def steps_per_row(self) -> int:
        return math.ceil(self.trace_step_s / (self.settings.step_s or _LONGEST_DEFAULT_STEP_S) - 1e-9)

    def controllers(self, of_type: type[ControllerT]) -> dict[str, ControllerT]:
        found = {name: entry.controller for name, entry in self.site.controllers.items()}
        return {name: each for name, each in found.items() if isinstance(each, of_type)}

    def members(self, name: str) -> tuple[str, ...]:
        return self.site.equipment.groups.get(name, (name,))

    def targets(self, event: Event) -> tuple[str, ...]:
        """The devices that an event befalls."""
        if event.link is not None:
            return tuple(binding.device.name for binding in self.site.equipment.on_link(event.link))
        return () if event.device is None else self.members(event.device)

    def build_plant(self) -> Plant:
        series = {name: generated.series for name, generated in self.inputs.items()}
        return Plant(self.plans, World(series, self.settings.start.timestamp(), self.settings.seed))

    def resolved(self) -> dict[str, Any]:
        def plain(model: Settings) -> dict[str, Any]:
            return model.model_dump(mode="json", exclude_none=True)

        return {
            **plain(self.settings),
            "site": self.site.resolved(),
            "inputs": {name: plain(settings) for name, settings in self.input_settings.items()},
            "plant": {name: plain(plan.settings) for name, plan in self.plans.items()},
            "events": [plain(event) for event in self.events],
            "expect": [plain(expectation) for expectation in self.expectations.values()],
        }


def _site_assignments(settings: ScenarioSettings, request: Request) -> list[str]:
    return [*as_assignments(settings.site_changes), *request.site_assignments]


def load_scenario(request: Request, settings_type: type[ScenarioSettings] = ScenarioSettings) -> Scenario:
    document = request.document()
    problems = document.problems
    stand_ins = {"site": "", "duration": "1s"}
    settings = document.salvage(settings_type, document.without(*_SECTIONS), stand_ins, _SECTIONS)
    try:
        if not (site_path := document.resolve(settings.site)).is_file():
            if document.data.get("site"):
                document.error(("site",), f"there is no file {site_path}")
            problems.raise_if_any()
        site_document = Document(site_path, problems)
        site_document.assign(_site_assignments(settings, request))
    except ConfigError as error:
        problems.errors += error.problems
        problems.raise_if_any()
    scenario = Scenario(request, document, settings, build_site(site_document))
    _Checker(scenario, set(site_document.entries("controllers"))).check()
    problems.raise_if_any()
    return scenario


class _Checker:
    def __init__(self, scenario: Scenario, named_controllers: set[str]) -> None:
        self._scenario = scenario
        self._document = scenario.document
        self._site = scenario.site
        self._faulty_controllers = named_controllers - scenario.site.controllers.keys()

    def check(self) -> None:
        scenario, document = self._scenario, self._document
        for name, entry in document.entries("inputs").items():
            if loaded := load_input(document, scenario.settings, name, entry, scenario.request.only_start):
                scenario.input_settings[name], scenario.inputs[name] = loaded
        self._plan_units()
        self._check_inputs()
        for index, entry in enumerate(document.items("events")):
            if event := document.validate(Event, entry, ("events", index)):
                self._check_event(("events", index), event)
                scenario.events.append(event)
        for index, entry in enumerate(document.items("expect")):
            if expectation := document.validate(Expectation, entry, ("expect", index)):
                scenario.expectations[index] = expectation
        self._check_expectations()

    def _is_device(self, at: KeyPath, name: str) -> bool:
        equipment = self._site.equipment
        known = [*equipment.groups, *equipment.bindings]
        if name not in known and not equipment.is_faulty(name):
            self._document.error(at, f"the site has no device '{name}'; {suggest(name, known)}")
        return name in known

    def _plan_units(self) -> None:
        document = self._document
        entries = {
            name: e for name, e in document.entries("plant").items() if self._is_device(("plant", name), name)
        }
        for name, device in self._site.devices.items():
            # A group's entry first, so that a member's own entry can refine it.
            keys = sorted((key for key in entries if name in self._scenario.members(key)), key=name.__eq__)
            at = ("plant", keys[-1]) if keys else ("plant",)
            if not all(isinstance(entries[key] or {}, dict) for key in keys):
                document.error(at, "must be keys and values, such as {soc: 0.6}")
                continue
            merged = {setting: value for key in keys for setting, value in (entries[key] or {}).items()}
            try:
                model = find_export(
                    models.__name__, "MODEL", str(merged.get("model", device.kind)), "plant model"
                )
                if model.kind != device.kind:
                    raise ValueError(f"that model simulates a {model.kind}, not a {device.kind}")
            except ValueError as error:
                document.error(at, str(error))
                continue
            if settings := document.validate(model.settings_type, merged, at):
                self._scenario.plans[name] = UnitPlan(device, model, settings)

    def _check_inputs(self) -> None:
        document, given = self._document, self._document.entries("inputs")
        needed = {
            name for plan in self._scenario.plans.values() for name in plan.model.inputs_needed(plan.settings)
        }
        for name in sorted(needed - given.keys()):
            document.error(("inputs",), f"the plant needs an input named '{name}'")
        if not document.problems.errors:
            for name in sorted(given.keys() - needed):
                document.error(
                    ("inputs", name), f"nothing in the plant uses this input; {suggest(name, needed)}"
                )
        for feed, name in self._scenario.settings.forecasts.items():
            if name not in given:
                document.error(("forecasts", feed), f"no input is named '{name}'; {suggest(name, given)}")
            if feed not in self._site.feeds:
                document.warn(
                    ("forecasts", feed), f"the site has no feed '{feed}', so this forecast goes nowhere"
                )

    def _check_event(self, at: KeyPath, event: Event) -> None:
        document = self._document
        if event.at_s > self._scenario.settings.duration_s:
            document.warn((*at, "at"), "is after the end of the run")
        if event.gateway == "solver_hang" and self._scenario.request.mode == "realtime":
            document.error((*at, "gateway"), "a solver can be made to hang in lockstep only; drop --realtime")
        if event.command and event.command.partition(".")[0] not in self._faulty_controllers:
            try:
                self._site.find_action(event.command)
            except ValueError as error:
                document.error((*at, "command"), str(error))
        if event.device is not None:
            self._is_device((*at, "device"), event.device)
        if event.link is not None and event.link not in (links := self._site.equipment.links):
            document.error((*at, "link"), f"no link is named '{event.link}'; {suggest(event.link, links)}")
        for plan in filter(None, map(self._scenario.plans.get, self._scenario.targets(event))):
            faults = {**WIRE_FAULTS, **({} if event.link else plan.model.own_faults)}
            if event.fault is None:
                changed = plan.settings.model_dump(mode="json", exclude_none=True) | event.changes
                document.validate(plan.model.settings_type, changed, (*at, "set"))
            elif event.fault in faults:
                options = document.validate(faults[event.fault], event.options, (*at, "with"))
                for point in getattr(options, "points", ()):
                    if point not in (points := plan.device.points):
                        cause = f"'{plan.device.name}' has no point '{point}'; {suggest(point, points)}"
                        document.error((*at, "with", "points"), cause)
            else:
                cause = f"there is no fault '{event.fault}' here; {suggest(event.fault, faults, most=30)}"
                document.error((*at, "fault"), cause)

    def _check_expectations(self) -> None:
        document, scenario = self._document, self._scenario
        has_plant = scenario.plans.keys() == self._site.devices.keys() and not self._site.equipment.faulty
        needed = {
            name for plan in scenario.plans.values() for name in plan.model.inputs_needed(plan.settings)
        }
        columns = (
            list(scenario.build_plant().truth())
            if has_plant and scenario.plans and needed <= scenario.inputs.keys()
            else None
        )
        controllers = {*self._site.controllers, *self._faulty_controllers}
        for index, expectation in scenario.expectations.items():
            at = ("expect", index)
            if (signal := expectation.signal) and columns is not None and signal not in columns:
                document.error(
                    (*at, "signal"), f"the trace has no column '{signal}'; {suggest(signal, columns)}"
                )
            if (name := expectation.controller) and name not in controllers:
                document.error(
                    (*at, "controller"), f"no controller is named '{name}'; {suggest(name, controllers)}"
                )
            if expectation.trip:
                self._is_device((*at, "trip"), expectation.trip)
