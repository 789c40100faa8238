"""Running an island on its grid-forming battery, with every genset off."""
