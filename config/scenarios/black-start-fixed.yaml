version: 1
description: The paper's baseline, in which a fixed number of PV units overcharges the battery.
site: ../sites/black-start.yaml
site_changes: {controllers.black_start.mode: fixed, controllers.black_start.fixed_units: 16}
study: black_start
start: 2016-06-30T11:00:00+08:00
duration: 12min
seed: 1

inputs:
  irradiance: {weather: sunny}  # or cloudy, rainy, or {file: day.csv, column: ghi_w_m2}
forecasts: {sun_forecast: irradiance}

plant:
  pv: {connected: false, frequency_response: false}
  bess: {soc: 0.6, mode: "off", frequency_shift: false}
  feeder1: {closed: false}
  feeder2: {closed: false}
  feeder3: {closed: false}
  feeder4: {closed: false}
  feeder5: {closed: false}

events:
  - {at: 0s, command: black_start.start}

expect:
  - {trip: bess, cause: overcharge, until: 10min}
  - {controller: black_start, phase: aborted}
