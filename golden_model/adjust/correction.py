"""LED correction: from the light asked for to the drive, and from the drive to the real light."""

import numpy as np

from ...spec.adjust.correction import CORRECTION_STAGE, output_tables
from ...spec.adjust.correction_shares import SHARE, Fault, Ring, neighbours
from ...spec.formats import DUTY, FACTOR, Ints
from ...spec.panel import Panel
from ..stage import Stage


class Correction(Stage):
    """Arrays are (rows, columns, colours). Each frame calls `apply` and then `emit`."""

    spec = CORRECTION_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.panel = panel
        rows, columns = panel.backlight.rows, panel.backlight.columns
        self._asked: Ints = np.zeros((rows, columns, panel.colours), np.int64)
        y, x, _ = np.indices(self._asked.shape)
        self._walls = 2 * np.isin(y, (0, rows - 1)) + np.isin(x, (0, columns - 1))

    def apply(self, duty: Ints) -> Ints:
        """The drive, in DUTY, that gives the light `duty`."""
        config, outputs = self.config, self._outputs()
        self._asked = asked = duty.astype(np.int64)
        limit = np.select(
            [outputs < config["dead_below"], outputs < config["worn_below"]],
            [0, config["cap"]],
            DUTY.max,
        )
        lowers = (outputs > FACTOR.one) & bool(config["lower"])
        scaled = ~lowers & bool(config["scale"])

        shortfall = asked - _light(np.where(scaled, limit, np.minimum(asked, limit)), outputs)
        shortfall *= lowers | (shortfall > 0) & bool(config["neighbours"])
        fault = np.select(
            [lowers, outputs < config["wide_below"]], [Fault.BRIGHT, Fault.VERY_WEAK], Fault.WEAK
        )
        wanted = np.maximum(asked + self._from_neighbours(shortfall, fault), 0)

        divisor = np.where(scaled, outputs, FACTOR.one)
        quotient = (wanted << FACTOR.shift) // np.maximum(divisor, 1)
        return np.where(wanted < divisor, np.minimum(quotient, limit), limit)

    def emit(self, drive: Ints) -> Ints:
        """The light, in EMITTED, that the field is computed from."""
        return _light(drive, self._outputs()) if self.config["lcd"] else self._asked

    def _outputs(self) -> Ints:
        tables = [self.config[name] for name in output_tables(self.panel)]
        return np.stack(tables, axis=-1).reshape(self._asked.shape)

    def _from_neighbours(self, shortfall: Ints, fault: Ints) -> Ints:
        """The light that each LED gives in the place of others."""
        part = shortfall * self.config["shares"][4 * fault + self._walls] >> SHARE.shift
        part = np.clip(part, -DUTY.max - 1, DUTY.max)
        widest = np.where(self._walls, Ring.FAR, Ring.DIAGONALS)
        outermost = np.where(fault == Fault.VERY_WEAK, widest, Ring.SIDES)
        rows, columns, colours = part.shape
        total = np.zeros((rows + 4, columns + 4, colours), np.int64)
        for (dy, dx), ring in neighbours(self.panel).items():
            total[2 + dy :, 2 + dx :][:rows, :columns] += part * (ring <= outermost)
        return total[2:-2, 2:-2]


def _light(drive: Ints, outputs: Ints) -> Ints:
    return (drive * outputs + FACTOR.one // 2) >> FACTOR.shift
