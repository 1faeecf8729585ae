"""One game without gateways or plants, for studies of the game itself."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...control import Message
from ...control.scheduler.coordinator import Coordinator, GameResult
from ...control.scheduler.coordinator_settings import GameSettings
from ...control.scheduler.messages import Prices, parse_message
from ...control.scheduler.player import answer_to, expected_exchange_kw, moved_kw, question_for
from ...control.scheduler.problem import Assets, Plan, Situation
from ...control.scheduler.solving import best_response

Sites = Mapping[str, tuple[Assets, Situation]]


@dataclass
class Played:
    """Traffic counts a broadcast once for each site, as a broker delivers it."""

    plans: dict[str, Plan] = field(default_factory=dict)
    results: list[GameResult] = field(default_factory=list)
    solves: int = 0
    messages: int = 0
    traffic_bytes: int = 0

    def carry(self, message: Message) -> Message:
        text = json.dumps(message.payload, separators=(",", ":"))
        self.messages += 1
        self.traffic_bytes += len(message.topic) + len(text)
        return Message(message.topic, json.loads(text))


def play(settings: GameSettings, sites: Sites) -> Played:
    """Raises ValueError if a site is infeasible."""
    coordinator, played = Coordinator(settings), Played()
    wall_s = next(iter(sites.values()))[1].start_s - settings.lead_s
    while not played.results:
        (broadcast,) = coordinator.advance(0.0, wall_s)
        played.results = coordinator.take_results()
        for member, (assets, situation) in sites.items():
            prices = parse_message(Prices, played.carry(broadcast).payload)
            if prices.round == 0:
                answer = answer_to(
                    prices, settings.topic, member, expected_exchange_kw(assets, situation, None)
                )
            elif not prices.final:
                question = question_for(assets, situation, prices, earlier := played.plans.get(member))
                if (plan := (outcome := best_response(question)).plan) is None:
                    raise ValueError(f"{member} is infeasible: {outcome.infeasible}")
                played.plans[member] = plan
                played.solves += 1
                answer = answer_to(
                    prices,
                    settings.topic,
                    member,
                    plan.exchange_kw,
                    moved_kw(question.anchor_kw, earlier, plan),
                )
            else:
                continue
            coordinator.receive(played.carry(answer))
    return played


def total_cost(settings: GameSettings, plans: Mapping[str, Plan]) -> float:
    """The utility's cost and the sites' running costs, as planned."""
    total_kw = map(sum, zip(*(plan.exchange_kw for plan in plans.values()), strict=True))
    utility_cost: float = sum(map(settings.utility.cost_per_h, total_kw)) * settings.step_s / 3600
    return utility_cost + sum(plan.running_cost for plan in plans.values())
