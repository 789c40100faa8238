"""A battery module whose inverter is EPRI's OpenDER model, with none of our droop in it."""

import logging
from unittest.mock import patch

from opender import DER, DER_BESS

from sim_hw.plant.inverter import Droop, Inverter
from sim_hw.plant.swing import STEP_S

SETTINGS = ("PF_DBUF", "PF_KUF", "PF_OLRT", "PF_DBOF", "PF_KOF")  # in the order of Droop's fields


class EpriInverter(Inverter):
    """It works in shares of its rating, and only at 60 Hz. The cells and their limits are ours."""

    def __init__(self, name, battery, physics):
        DER.t_s = STEP_S
        self.model = DER_BESS()
        self.factory_droop = Droop(*(float(getattr(self.model.der_file, key)) for key in SETTINGS))
        super().__init__(name, battery, physics)

    @property
    def response_s(self):
        return self.model.der_file.PF_OLRT

    def accepts(self, droop):
        """The model checks each setting as it is made, and objects with a warning."""
        scratch = DER_BESS().der_file
        with patch.object(logging, "warning") as objection:
            for key, value in zip(SETTINGS, droop, strict=True):
                setattr(scratch, key, round(value, 9))
        return not objection.called

    def _wanted_kw(self, error_hz, nominal_hz, step_s):
        assert (nominal_hz, round(step_s, 9)) == (60, STEP_S)
        settings = self.model.der_file
        settings.PF_MODE_ENABLE = self.answers_frequency
        for key, value in zip(SETTINGS, self.droop or (), strict=False):
            if getattr(settings, key) != round(value, 9):
                setattr(settings, key, round(value, 9))
        self.model.update_der_input(v_pu=1.0, f=60 + error_hz, p_dem_pu=self.setpoint_kw / self.rated_kw)
        self.model.run()
        assert self.model.der_status != "Trip"
        return float(self.model.p_out_pu) * self.rated_kw
