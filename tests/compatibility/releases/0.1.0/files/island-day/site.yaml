# Three turbines, a biomass unit, three diesels and a battery (Zhou et al., IEEE Access 7, 2019).
version: 1
name: island
cycle: 30s
state_dir: ./state
http: {listen: "127.0.0.1:8640"}

links:
  powerhouse: {url: "tcp://127.0.0.1:5020", timeout: 500ms}
  battery: {url: "tcp://127.0.0.1:5021", timeout: 500ms}
  feeders: {url: "tcp://127.0.0.1:5022", timeout: 500ms}
  turbines: {url: "opc.tcp://127.0.0.1:4840", timeout: 1s}

devices:
  # de1 to de3, on units 1 to 3
  de: {kind: genset, count: 3, link: powerhouse, unit: 1, profile: deepsea-gencomm, rated_kw: 1100}
  biomass: {kind: genset, link: powerhouse, unit: 4, profile: generic-genset, rated_kw: 1000}
  bess: {kind: bess, link: battery, unit: 1, profile: generic-bess, rated_kw: 2000, capacity_kwh: 2000}
  wtg: {kind: wind, count: 3, link: turbines, profile: generic-wind, rated_kw: 1500}
  essential: {kind: load, link: feeders, unit: 1, profile: generic-load, rated_kw: 2000}
  homes: {kind: load, link: feeders, unit: 2, profile: generic-load, rated_kw: 1000}
  workshops: {kind: load, link: feeders, unit: 3, profile: generic-load, rated_kw: 600}
  heating: {kind: load, link: feeders, unit: 4, profile: generic-load, rated_kw: 400}

controllers:
  # The detector stands first, so that the others hear of a fault in the same cycle.
  emergency: {type: fault_detector, gensets: [de], bess: bess, pickup: 30s, dropout: 10s}
  shedding: {type: load_shedding, gensets: [de], loads: [heating, workshops, homes]}
  dispatch:
    type: island_dispatch
    gensets: [de]
    biomass: [biomass]
    turbines: [wtg]
    bess: bess
    strategy: net_load  # or load, constant
    peak_load_kw: 2200
  curtailment: {type: wind_curtailment, method: pitch, turbines: [wtg]}
