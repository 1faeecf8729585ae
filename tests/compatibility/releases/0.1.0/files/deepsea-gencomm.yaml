version: 1
kind: genset
protocol: modbus
description: >-
  A Deep Sea Electronics genset controller (GenComm). It starts and stops only with its panel in Auto, and
  takes no power setpoint. Addresses are those that Victron's dbus-modbus-client uses; checked against the
  simulated plant only.
write_function: 16
points:
  mode:         {address: 772, values: {stop: 0, auto: 1, manual: 2}}
  frequency_hz: {address: 1031, type: uint16, scale: 0.1, invalid: [0xFFF8..0xFFFF], poll: 1s}
  state:        {address: 1408, values: {stopped: 0, starting: 1, warming: 2, running: 3, cooling: 4}}
  power_kw:     {address: 1536, type: int32, scale: 0.001, invalid: [0x7FFFFFF8..0x7FFFFFFF]}
  run_time_s:   {address: 1798, type: uint32, invalid: [0xFFFFFFF8..0xFFFFFFFF], poll: 1min}
  energy_kwh:   {address: 1800, type: uint32, scale: 0.1, invalid: [0xFFFFFFF8..0xFFFFFFFF], poll: 1min}
  # A key and 65535 minus that key, in one write: 35701 auto, 35732 remote start, 35733 cancel it.
  command:
    address: 4104
    type: uint32
    values: {auto: 0x8B75748A, start: 0x8B94746B, stop: 0x8B95746A}
    writable: true
    readable: false
    write: once
    safe: hold
