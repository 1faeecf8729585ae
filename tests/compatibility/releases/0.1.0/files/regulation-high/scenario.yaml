version: 1
description: The frequency is high, so the dispatcher asks a shaded PV plant for less than it gives.
site: site.yaml
study: regulation
start: 2022-06-21T12:00:00+08:00
duration: 10min
seed: 1
base_point: 0.9  # times the mean output of the arrays as installed

inputs:
  irradiance: {constant: 1000}
  signal: {swing: 0.1, hold: 1min}  # or {file: signal.csv, column: signal_kw}; a column *_pu is per unit
forecasts: {schedule: signal}

plant:
  matrix: {rows: 10, columns: 10, shade: cloud, moves_every: 1min}
  pv: {model: pv_array, matrix: matrix}
  bess: {soc: 0.5}
  grid: {signal: signal}

expect:
  - {metric: tracking_error, at_most: 0.02}
  - {metric: trips, at_most: 0}
  - {signal: bess.soc, between: [0.1, 0.9]}
