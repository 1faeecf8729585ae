# The plain consumer: loads alone. One of the four sites of the scenario multi-microgrid.
version: 1
name: consumer
cycle: 1min  # a round of the game takes two cycles
state_dir: ./state/consumer
http: {listen: "127.0.0.1:8644"}
mqtt: {host: 127.0.0.1}  # across machines, add tls, username and password_file

links:
  lan: {url: "tcp://127.0.0.1:5034", timeout: 500ms}

devices:
  grid: {kind: meter, link: lan, unit: 1, profile: generic-meter}
  critical: {kind: load, link: lan, unit: 2, profile: generic-load, rated_kw: 800}
  flexible: {kind: load, link: lan, unit: 3, profile: generic-flexible-load, rated_kw: 160}
  task1: {kind: load, link: lan, unit: 11, profile: generic-load, rated_kw: 22}
  task2: {kind: load, link: lan, unit: 12, profile: generic-load, rated_kw: 28}
  task3: {kind: load, link: lan, unit: 13, profile: generic-load, rated_kw: 45}
  task4: {kind: load, link: lan, unit: 14, profile: generic-load, rated_kw: 37.5}
  task5: {kind: load, link: lan, unit: 15, profile: generic-load, rated_kw: 12}
  task6: {kind: load, link: lan, unit: 16, profile: generic-load, rated_kw: 60}
  task7: {kind: load, link: lan, unit: 17, profile: generic-load, rated_kw: 75}

feeds:
  # A table with the columns time, critical_kw, flexible_kw. Name yours with {file: forecast.csv}.
  forecast: {}

controllers:
  scheduler:
    type: scheduler
    member: consumer  # to plan alone, give a tariff instead
    grid: {meter: grid, import_kw: 1500}
    forecast: forecast
    critical: [critical]
    flexible: {device: flexible, max_curtail: 0.3, penalty_per_kwh: 3}
    tasks:
      task1: {from: 15h, until: 21h, duration: 2h}
      task2: {from: 14h, until: 23h, duration: 4h}
      task3: {from: 8h, until: 18h, duration: 6h}
      task4: {from: 6h, until: 24h, duration: 8h}
      task5: {from: 2h, until: 22h, duration: 12h}
      task6: {from: 8h, until: 22h, duration: 7h}
      task7: {from: 6h, until: 24h, duration: 9h}
