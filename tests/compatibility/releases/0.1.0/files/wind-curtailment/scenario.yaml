version: 1
description: A turbine held at 0.35 of its rating stores gusts in its rotor, and pitches last (N-WPCC).
site: site.yaml
study: wind_curtailment
duration: 600s
seed: 1

inputs:
  wind: {mean_m_s: 7, turbulence: 0.1}  # or {file: mast.csv, column: wind_m_s}

plant:
  wtg1: {limit_kw: 525}

expect:
  - {metric: trips, at_most: 0}
  - {metric: excess_share, at_most: 0.02}
  - {metric: top_speed_pu, at_most: 1.1}
