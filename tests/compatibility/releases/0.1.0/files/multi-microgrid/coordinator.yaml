# The coordinator of the scenario multi-microgrid. Run it with: gridloop coordinate coordinator.yaml
version: 1
mqtt: {host: 127.0.0.1}  # across machines, add tls, username and password_file
members: [mg1, mg2, mg3, consumer]
utility: {cost_per_kw2_h: 0.00048, cost_per_kwh: 0.28, min_kw: 50, max_kw: 4500}
buy_coefficient: 1.0
sell_coefficient: 0.8

step: 1h
horizon: 24h
# These leave room for 20 rounds at the sites' cycle of a minute. Faster sites can do with less.
lead: 45min
deadline: 44min
round_timeout: 5min
resend: 3min
