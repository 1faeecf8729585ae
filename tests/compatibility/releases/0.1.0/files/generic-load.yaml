version: 1
kind: load
protocol: modbus
description: A metered feeder breaker. Checked against the simulated plant only.
points:
  power_kw: {address: 0, type: int32, scale: 0.001, invalid: [0x80000000]}
  closed:   {address: 2}
  close:    {address: 10, writable: true, write: breaker, safe: hold}
