version: 1
description: PV and a battery restore 12,915 kW in five steps, with the inverters trimmed to the load.
site: site.yaml
study: black_start
start: 2016-06-30T11:00:00+08:00
duration: 60min
seed: 1

inputs:
  irradiance: {weather: sunny}  # or cloudy, rainy, or {file: day.csv, column: ghi_w_m2}
forecasts: {sun_forecast: irradiance}

plant:
  pv: {connected: false}
  bess: {soc: 0.6, mode: "off"}
  feeder1: {closed: false}
  feeder2: {closed: false}
  feeder3: {closed: false}
  feeder4: {closed: false}
  feeder5: {closed: false}

events:
  - {at: 0s, command: black_start.start}

expect:
  - {controller: black_start, phase: complete}
  - {metric: restored_kw, at_least: 12915}
  - {metric: step_delay_max_s, at_most: 30}
  - {metric: trips, at_most: 0}
  - {metric: actions_under_beta, at_most: 0}
  - {signal: bess.soc, between: [0.5, 0.7]}
