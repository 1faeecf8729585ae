# A factory on the grid, with PV and a battery. Its controller is peak_shaving.py, beside this file.
version: 1
name: factory
cycle: 1s
http: {listen: "127.0.0.1:8640"}

links:
  lan: {url: "tcp://127.0.0.1:5020", timeout: 500ms}

devices:
  grid: {kind: meter, link: lan, unit: 1, profile: generic-meter}
  roof: {kind: pv, link: lan, unit: 2, profile: sunspec, rated_kw: 800}
  bess: {kind: bess, link: lan, unit: 3, profile: generic-bess, rated_kw: 400, capacity_kwh: 100}
  works: {kind: load, link: lan, unit: 4, profile: generic-load, rated_kw: 1500}

controllers:
  shaver:
    type: peak_shaving:PeakShaving
    meter: grid
    bess: bess
    pv: roof
    peak_kw: 300
    export_kw: 100
