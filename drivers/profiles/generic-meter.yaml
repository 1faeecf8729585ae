version: 1
kind: meter
protocol: modbus
description: A power meter, positive on import. Checked against the simulated plant only.
points:
  power_kw:     {address: 0, table: input, type: int32, scale: 0.001, invalid: [0x80000000]}
  frequency_hz: {address: 2, table: input, type: uint16, scale: 0.001, invalid: [0xFFFF]}
