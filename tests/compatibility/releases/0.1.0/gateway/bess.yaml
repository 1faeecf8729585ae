version: 1
kind: bess
protocol: modbus
points:
  power_kw:    {address: 100, type: int32, scale: 0.001}
  soc:         {address: 102, type: uint16, scale: 0.001, invalid: [0xFFFF]}
  setpoint_kw: {address: 200, type: int32, scale: 0.001, writable: true, safe: 0}
