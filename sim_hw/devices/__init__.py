"""The simulated plant's Modbus devices."""
