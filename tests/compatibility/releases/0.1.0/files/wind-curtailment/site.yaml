# One curtailed turbine on a stiff grid (Zhou et al., IEEE Access 7, 2019).
version: 1
name: wind-turbine
cycle: 200ms
state_dir: ./state
http: {listen: "127.0.0.1:8640"}

links:
  turbines: {url: "opc.tcp://127.0.0.1:4840", timeout: 1s}
  lan: {url: "tcp://127.0.0.1:5020", timeout: 500ms}

devices:
  wtg1: {kind: wind, link: turbines, profile: generic-wind, rated_kw: 1500}
  grid: {kind: meter, link: lan, unit: 1, profile: generic-meter}

controllers:
  curtailment:
    type: wind_curtailment
    turbines: [wtg1]
    limit: 0.35
    method: speed  # or pitch
