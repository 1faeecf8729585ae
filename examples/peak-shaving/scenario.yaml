version: 1
description: A quiet spell in full sun fills the battery; then the works start up, and it shaves the peak.
site: site.yaml
duration: 12min

inputs:
  irradiance: {constant: 900}

plant:
  bess: {soc: 0.6}
  works: {demand_kw: 250}

events:
  - {at: 6min, device: works, set: {demand_kw: 1300}}
  - {at: 10min, device: grid, fault: offline}

expect:
  # Uncontrolled, the site would export 470 kW and then import 580 kW.
  - {signal: grid.power_kw, between: [-110, 10], from: 15s, until: 359s}
  - {signal: bess.soc, at_least: 0.85, from: 5min, until: 6min}
  - {signal: grid.power_kw, between: [290, 310], from: 375s, until: 10min}
  # Without its meter, it leaves the battery idle and the PV within the export limit.
  - {signal: bess.power_kw, between: [-1, 1], from: 615s}
  - {signal: roof.power_kw, at_most: 101, from: 615s}
  - {controller: shaver, phase: blind}
