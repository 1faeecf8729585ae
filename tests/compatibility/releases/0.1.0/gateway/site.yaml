version: 1
name: yard
cycle: 1s
http: {listen: "127.0.0.1:35787"}
links:
  lan: {url: "tcp://127.0.0.1:37101", timeout: 500ms}
  aux: {url: "tcp://127.0.0.1:42831", timeout: 500ms}
devices:
  bess: {kind: bess, link: lan, unit: 1, profile: ./bess.yaml, rated_kw: 500, capacity_kwh: 5000}
  grid: {kind: meter, link: aux, unit: 1, profile: generic-meter}
  works: {kind: load, link: aux, unit: 2, profile: generic-load, rated_kw: 300}
controllers:
  steady: {type: 'yard_steady:Steady', kw: 120}
