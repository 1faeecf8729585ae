"""Stands in for each site's forecast service, which issues a new table every hour."""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path

from ...config.feeds import default_feed_path
from ...model import Series
from ..scenario_inputs import write_forecast
from .conditions import ROW_S
from .loading import QUANTITY_OF, Community, Member

_REISSUE_S = 3600.0


def forecast_columns(community: Community, member: Member, now_s: float) -> dict[str, Series]:
    """The site's forecast as it stands at that time, for as far as all its columns are known."""
    game, devices = community.coordinator, member.scenario.site.devices
    rows = int((_REISSUE_S + game.horizon_s + 2 * game.step_s) / ROW_S) + 2
    times_s = [(now_s // ROW_S + row) * ROW_S for row in range(rows)]
    columns = {}
    for column, names in member.scheduler.equipment.forecast.items():
        quantity, rated_kw = (
            community.conditions[QUANTITY_OF[column]],
            sum(devices[n].rated_kw for n in names),
        )
        forecast = ((time_s, quantity.forecast(now_s, time_s)) for time_s in times_s)
        columns[column] = {time_s: round(rated_kw * pu, 3) for time_s, pu in forecast if pu is not None}
        times_s = list(columns[column])
    return {column: Series(times_s, [kw[time_s] for time_s in times_s]) for column, kw in columns.items()}


def issue_forecasts(community: Community, state_dirs: Mapping[str, Path], now_s: float) -> list[Path]:
    """The files written. A feed that names its own file is left alone."""
    written = []
    for name, member in community.members.items():
        feed, columns = member.scheduler.settings.forecast, forecast_columns(community, member, now_s)
        if columns and member.scenario.site.feeds[feed].file is None:
            written.append(default_feed_path(state_dirs[name], feed))
            write_forecast(written[-1], columns, now_s, now_s, 1.0)
    return written


async def keep_issuing(
    community: Community, state_dirs: Mapping[str, Path], wall: Callable[[], float]
) -> None:
    while True:
        await asyncio.sleep(_REISSUE_S)
        issue_forecasts(community, state_dirs, wall())
