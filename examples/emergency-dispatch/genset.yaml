version: 1
kind: genset
protocol: modbus
points:
  power_kw: {address: 100, type: int32, scale: 0.001}
