version: 1
kind: weather
protocol: modbus
description: A pyranometer with an air thermometer. Checked against the simulated plant only.
points:
  ghi_w_m2: {address: 0, table: input, type: int16, scale: 0.1, invalid: [0x8000]}
  temp_c:   {address: 1, table: input, type: int16, scale: 0.1, invalid: [0x8000]}
