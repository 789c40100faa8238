"""The production loop against the simulated plant, and the scenarios that judge it."""
