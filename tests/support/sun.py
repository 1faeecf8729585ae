"""A made-up PV plant's history: seasons, weather that lasts for days, passing clouds and a rough forecast."""

import csv
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from gridloop.model import Series

START_S = datetime(2021, 3, 1, tzinfo=UTC).timestamp()
DAY_S = 86400


def plant_history(days, step_s=900, rated_kw=500.0, noon_h=12.0, seed=1):
    """The five columns that `forecast` reads. The sun is highest at `noon_h`, in UTC."""
    rng = np.random.default_rng(seed)
    elapsed_s = np.arange(0, days * DAY_S, step_s, dtype=float)
    height = np.cos(2 * np.pi * (elapsed_s / 3600 - noon_h) / 24)
    clear = np.maximum(0.8 * height + 0.12 * np.sin(2 * np.pi * elapsed_s / DAY_S / 365), 0)
    weather = np.interp(elapsed_s, DAY_S * np.arange(days + 1), rng.uniform(0.3, 1.2, days + 1)).clip(0, 1)
    clouds, memory = rng.normal(size=len(elapsed_s)), np.exp(-step_s / 1800)
    for at in range(1, len(clouds)):
        clouds[at] = memory * clouds[at - 1] + np.sqrt(1 - memory**2) * clouds[at]
    share = clear * (weather + 0.4 * (1.05 - weather) * clouds).clip(0.05, 1.1)
    temp_c = 12 + 6 * height
    columns = {
        "power_kw": 0.95 * rated_kw * share,
        "ghi_w_m2": 1000 * share,
        "temp_c": temp_c + 3 * share,
        "nwp_ghi_w_m2": 1000
        * clear
        * weather
        * rng.uniform(0.85, 1.15, days)[(elapsed_s // DAY_S).astype(int)],
        "nwp_temp_c": temp_c + 1,
    }
    times_s = (START_S + elapsed_s).tolist()
    return {name: Series(times_s, values.round(2).tolist(), 5 * step_s) for name, values in columns.items()}


def write_columns(path, columns, offset_h=0.0):
    zone = timezone(timedelta(hours=offset_h))
    times = [datetime.fromtimestamp(s, zone).isoformat() for s in next(iter(columns.values())).times_s]
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *columns])
        writer.writerows(zip(times, *(series.values for series in columns.values()), strict=True))
    return path
