version: 1
kind: converter
protocol: modbus
description: An AC/DC interlink converter, positive from AC to DC. Checked against the simulated plant only.
points:
  power_kw:    {address: 0, type: int32, scale: 0.001, invalid: [0x80000000]}
  setpoint_kw: {address: 2, type: int32, scale: 0.001, writable: true, safe: 0}
