version: 1
description: The converter meets the rule's eight cases, a minute each, then its rating, then critical loads in need.
site: site.yaml
study: interlink
duration: 10min
seed: 1

inputs:
  irradiance: {constant: 1000}

plant:
  converter: {bus: main, dc_bus: dc}
  ac_pv: {derating: 0.42}
  ac_bess: {mode: forming}
  ac_flexible: {model: flexible_load}
  dc_pv: {bus: dc, derating: 0.3}
  dc_bess: {bus: dc, mode: forming}
  dc_critical: {bus: dc}
  dc_flexible: {bus: dc, model: flexible_load}

events:                                               # surplus, kW: AC, DC
                                                      # case 1:  +6, -30
  - {at: 1min, device: dc_pv, set: {derating: 0.43}}  # case 2:  +6,  -4
  - {at: 2min, device: dc_pv, set: {derating: 0.47}}  # case 3:  +6,  +4
  - {at: 3min, device: dc_pv, set: {derating: 0.55}}  # case 4:  +6, +20
  - {at: 4min, device: ac_pv, set: {derating: 0.47}}
  - {at: 4min, device: dc_pv, set: {derating: 0.3}}   # case 5: +21, -30
  - {at: 5min, device: dc_pv, set: {derating: 0.43}}  # case 6: +21,  -4
  - {at: 6min, device: dc_pv, set: {derating: 0.47}}  # case 7: +21,  +4
  - {at: 7min, device: dc_pv, set: {derating: 0.55}}  # case 8: +21, +20
  - {at: 8min, device: ac_pv, set: {derating: 0.6}}
  - {at: 8min, device: dc_pv, set: {derating: 0.15}}  # the rule asks for 50 kW, more than the rating
  - {at: 9min, device: ac_pv, set: {derating: 0.35}}
  - {at: 9min, device: dc_pv, fault: trip}            # both are short, and 60 kW of DC load is critical

expect:
  - {signal: converter.power_kw, between: [4.5, 7.5], from: 20s, until: 60s}
  - {signal: converter.power_kw, between: [-0.1, 0.1], from: 80s, until: 180s}
  - {signal: converter.power_kw, between: [-5.5, -2.5], from: 200s, until: 240s}
  - {signal: converter.power_kw, between: [18.5, 21.5], from: 260s, until: 300s}
  - {signal: converter.power_kw, between: [9.5, 12.5], from: 320s, until: 360s}
  - {signal: converter.power_kw, between: [4.5, 7.5], from: 380s, until: 420s}
  - {signal: converter.power_kw, between: [-0.1, 0.1], from: 440s, until: 480s}
  - {signal: converter.power_kw, between: [29.9, 30], from: 500s, until: 540s}
  - {signal: converter.power_kw, between: [22.5, 25.5], from: 560s}
  - {signal: dc_bess.power_kw, at_most: 38, from: 560s}
  - {metric: ramp_max_kw_s, at_most: 5.01}
  - {metric: critical_unserved_kwh, at_most: 0}
  - {metric: trips, at_most: 0}
