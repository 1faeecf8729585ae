"""Modbus: framing by pymodbus, with register maps from profiles."""
