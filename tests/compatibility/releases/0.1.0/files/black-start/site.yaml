# A PV plant and a battery that restart a thermal plant's auxiliaries (Li et al., IEEE Access 7, 2019).
version: 1
name: black-start
cycle: 1s
state_dir: ./state
http: {listen: "127.0.0.1:8640"}

links:
  field: {url: "tcp://127.0.0.1:5020", timeout: 500ms}
  battery: {url: "tcp://127.0.0.1:5021", timeout: 500ms}
  thermal: {url: "opc.tcp://127.0.0.1:4840", timeout: 2s}

devices:
  # pv01 to pv40, on units 1 to 40
  pv: {kind: pv, count: 40, link: field, unit: 1, profile: sunspec, rated_kw: 1000}
  weather: {kind: weather, link: field, unit: 100, profile: generic-weather}
  bess: {kind: bess, link: battery, unit: 1, profile: generic-bess, rated_kw: 15000, capacity_kwh: 5500}
  feeder1: {kind: load, link: thermal, profile: generic-load-opcua, rated_kw: 5500}
  feeder2: {kind: load, link: thermal, profile: generic-load-opcua, rated_kw: 2195}
  feeder3: {kind: load, link: thermal, profile: generic-load-opcua, rated_kw: 3240}
  feeder4: {kind: load, link: thermal, profile: generic-load-opcua, rated_kw: 980}
  feeder5: {kind: load, link: thermal, profile: generic-load-opcua, rated_kw: 1000}

feeds:
  # A table with the columns time and ghi_w_m2. Name yours with {file: forecast.csv}.
  sun_forecast: {}
  # Past time and power_kw (or ghi_w_m2) to learn from. Without a file, the gateway uses its own records.
  pv_history: {}

controllers:
  black_start:
    type: black_start
    mode: trim  # or the paper's: switching, fixed
    pv: [pv]
    bess: bess
    weather: weather
    forecast: sun_forecast
    history: pv_history
    beta: 3
    steps:
      - {load: feeder1, at: 10min}
      - {load: feeder2, at: 20min}
      - {load: feeder3, at: 30min}
      - {load: feeder4, at: 40min}
      - {load: feeder5, at: 50min}
