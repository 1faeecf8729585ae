from typing import Annotated

import typer

from ..options import Assignments, Inputs, Json, Out, ScenarioArgument, Seed, Start


def command(
    scenario: ScenarioArgument,
    out: Out = None,
    assignments: Assignments = None,
    inputs: Inputs = None,
    start: Start = None,
    seed: Seed = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Use the wall clock and two processes.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run the gateway against the simulated plant, and judge it."""
    from ...bench.request import Request
    from ...config.scenario import find_scenario
    from ..scenario_run import run_and_report

    path = find_scenario(scenario)
    request = Request(
        path, assignments or (), inputs or (), start, seed, "realtime" if realtime else "lockstep"
    )
    run_and_report(request, out, as_json)
