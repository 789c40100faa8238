"""Modbus links, the register codec, SunSpec and device profiles."""
