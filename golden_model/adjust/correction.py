"""The golden model of LED correction. spec/adjust/correction.py explains its terms."""

import numpy as np

from ...spec.adjust.correction import CORRECTION_STAGE, output_tables
from ...spec.adjust.correction_shares import SHARE, Fault, Ring, neighbours, sites
from ...spec.formats import DUTY, FACTOR, Ints
from ...spec.panel import Panel
from ...spec.places import led_places
from ..stage import Stage


class Correction(Stage):
    """Finds the drive that gives the requested light, and the light that a drive really gives.

    All arrays are (rows, columns, colours). For each frame the core calls `apply`, and then `emit`
    with the drive that is left after the power limit. Nothing is requested of an absent LED, so it
    has no shortfall, whatever its entry in the table of outputs.
    """

    spec = CORRECTION_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.panel = panel
        rows, columns = panel.backlight.rows, panel.backlight.columns
        self._requested: Ints = np.zeros((rows, columns, panel.colours), np.int64)
        self._sites, self._present = sites(panel), led_places(panel).present[..., None]
        self._neighbours = neighbours(panel)

    def apply(self, duty: Ints) -> Ints:
        """The drive, as a DUTY, with which the real LEDs give the light `duty` of nominal LEDs."""
        config, outputs = self.config, self._outputs()
        self._requested = requested = duty.astype(np.int64)
        limit = np.select(
            [outputs < config["dead_below"], outputs < config["worn_below"]],
            [0, config["cap"]],
            DUTY.max,
        )
        lowers = (outputs > FACTOR.one) & bool(config["lower"])
        scaled = ~lowers & bool(config["scale"])

        # The shortfall is negative for a bright LED, whose neighbours are then lowered.
        shortfall = requested - _light(
            np.where(scaled, limit, np.minimum(requested, limit)), outputs
        )
        shortfall *= lowers | (shortfall > 0) & bool(config["neighbours"])
        fault = np.select(
            [lowers, outputs < config["wide_below"]], [Fault.BRIGHT, Fault.VERY_WEAK], Fault.WEAK
        )
        target = np.maximum(requested + self._from_neighbours(shortfall, fault), 0)

        divisor = np.where(scaled, outputs, FACTOR.one)
        quotient = (target << FACTOR.shift) // np.maximum(divisor, 1)
        return np.where(target < divisor, np.minimum(quotient, limit), limit) * self._present

    def emit(self, drive: Ints) -> Ints:
        """The light, as EMITTED, from which the light field is computed.

        That is the real light of `drive`, or the requested light if the register `lcd` is 0.
        """
        return _light(drive, self._outputs()) if self.config["lcd"] else self._requested

    def _outputs(self) -> Ints:
        tables = [self.config[name] for name in output_tables(self.panel)]
        return np.stack(tables, axis=-1).reshape(self._requested.shape)

    def _from_neighbours(self, shortfall: Ints, fault: Ints) -> Ints:
        """The light that each LED adds to make up for its neighbours' shortfalls."""
        kind, exposed, bits = self._sites
        share = self.config["shares"][fault << bits | kind[..., None]]
        contribution = shortfall * share >> SHARE.shift
        contribution = np.clip(contribution, -DUTY.max - 1, DUTY.max)
        widest = np.where(exposed[..., None], Ring.FAR, Ring.DIAGONALS)
        outermost = np.where(fault == Fault.VERY_WEAK, widest, Ring.SIDES)
        rows, columns, colours = contribution.shape
        total = np.zeros((rows + 4, columns + 4, colours), np.int64)
        for (dy, dx), ring in self._neighbours.items():
            given = contribution * (ring <= outermost)
            total[2 + dy :, 2 - dx :][0:rows:2, :columns] += given[0::2]
            total[2 + dy :, 2 + dx :][1:rows:2, :columns] += given[1::2]
        return total[2:-2, 2:-2]


def _light(drive: Ints, outputs: Ints) -> Ints:
    """The light of LEDs with these outputs at this drive, rounded to nearest."""
    return (drive * outputs + FACTOR.one // 2) >> FACTOR.shift
