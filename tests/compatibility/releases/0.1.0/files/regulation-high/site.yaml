# 25 PV arrays behind switch matrices, and a battery, that follow a dispatcher's signal
# (Zhou et al., Frontiers in Energy Research, 2022).
version: 1
name: regulation
cycle: 1s
state_dir: ./state
http: {listen: "127.0.0.1:8640"}

links:
  field: {url: "tcp://127.0.0.1:5020", timeout: 500ms}
  switches: {url: "tcp://127.0.0.1:5021", timeout: 500ms}
  battery: {url: "tcp://127.0.0.1:5022", timeout: 500ms}
  substation: {url: "tcp://127.0.0.1:5023", timeout: 500ms}

devices:
  # matrix01 to matrix25 switch the arrays of pv01 to pv25
  matrix: {kind: switch_matrix, count: 25, link: switches, unit: 1, profile: generic-switch-matrix}
  pv: {kind: pv, count: 25, link: field, unit: 1, profile: sunspec, rated_kw: 1000}
  bess: {kind: bess, link: battery, unit: 1, profile: generic-bess, rated_kw: 15000, capacity_kwh: 15000}
  grid: {kind: meter, link: substation, unit: 1, profile: generic-dispatch-meter}

feeds:
  # A table with the columns time and schedule_kw. Name yours with {file: schedule.csv}.
  schedule: {}

controllers:
  regulation:
    type: regulation
    solver: split  # or the paper's: mogeo
    pv: [pv]
    matrices: [matrix]
    bess: bess
    meter: grid
    capacity_kw: 5000
    schedule: schedule
    rewire: true
    use_battery: true
