version: 1
description: A day of normal dispatch, with diesels started and stopped as the wind comes and goes.
site: site.yaml
# A day at 100ms would be 864,000 cycles. This cycle is too slow to steer rotors or to catch a fault.
study: island
start: 2016-02-15T00:00:00Z
duration: 24h
step: 5s
seed: 1

inputs:
  load: {mean_kw: 1500}  # or {file: year.csv, column: load_kw}
  wind: {mean_m_s: 7.45, weather: 12h, turbulence: 0.05}

# A file that holds a year or more is moved by whole years onto the scenario's dates and, unless its input
# has a scale of its own, fitted to these figures. Shorter files are taken as they are.
fit:
  load: {mean: 1300, peak: 2200}
  wind: {mean: 7.45}

settled: true  # begins with the diesels, biomass and wind limits that suit the first moment
plant:
  biomass: {model: biomass}
  bess: {soc: 0.6}
  essential: {input: load, share: 0.5}
  homes: {input: load, share: 0.25}
  workshops: {input: load, share: 0.15}
  heating: {input: load, share: 0.1}

expect:
  - {metric: loss_of_supply, at_most: 0.01}
  - {metric: trips, at_most: 0}
  - {metric: diesel_load_min, at_least: 0.3}
  - {metric: reserve_short_s, at_most: 0}
  - {metric: run_time_faults, at_most: 0}
  - {metric: biomass_load_min, at_least: 0.2}
  - {metric: biomass_ramp_max, at_most: 0.1}
  - {signal: bess.soc, between: [0.299, 0.851]}
