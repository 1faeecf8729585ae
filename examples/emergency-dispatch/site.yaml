# The smallest site for a fault detector: one genset, one battery, and four points in all.
version: 1
name: yard
cycle: 100ms

links:
  lan: {url: "tcp://127.0.0.1:5020", timeout: 500ms}

devices:
  de1:   {kind: genset, link: lan, unit: 2, profile: ./genset.yaml, rated_kw: 1100}
  bess1: {kind: bess, link: lan, unit: 3, profile: ./bess.yaml, rated_kw: 2000, capacity_kwh: 2000}

controllers:
  emergency: {type: fault_detector, gensets: [de1], bess: bess1, pickup: 2s, dropout: 10s}
