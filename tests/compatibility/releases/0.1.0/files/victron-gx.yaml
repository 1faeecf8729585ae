version: 1
kind: bess
protocol: modbus
description: >-
  The system overview of a Victron GX device, on unit 100. Enable Modbus TCP in its settings first.
  Checked against Victron's published register list, not against hardware.
max_gap: 0  # a GX refuses a read that touches an unlisted register
points:
  # Victron counts charging as positive.
  power_kw:   {address: 842, type: int16, scale: -0.001, description: At the battery's DC terminals.}
  soc:        {address: 843, scale: 0.01}
  voltage_v:  {address: 840, scale: 0.1}
  current_a:  {address: 841, type: int16, scale: -0.1}
  activity:   {address: 844, values: {idle: 0, charging: 1, discharging: 2}}
  ess_mode:
    address: 2902
    values: {phase_compensation: 1, no_phase_compensation: 2, external_control: 3}
    poll: 10s
    writable: true
    safe: hold
    write: flash
    daily_writes: 10
  # The power at the grid meter, positive on import, and so not the battery's setpoint_kw.
  # Register 2700 does the same, and wears the flash.
  grid_setpoint_kw: {address: 2716, type: int32, scale: 0.001, writable: true, safe: 0, refresh: 10s}
