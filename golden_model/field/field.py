"""Computes the light behind each pixel, by summing it at nodes and interpolating in stops."""

from collections.abc import Callable

import numpy as np

from ...spec.field.field import (
    BLEND_BITS,
    FIELD_STAGE,
    FULL_STOPS,
    NODE_BITS,
    NODE_ORIGIN,
    NODE_STOPS,
    POSITION_SHIFT,
    SUM_BITS,
    SUM_SHIFT,
    field_plan,
    position_line,
)
from ...spec.formats import FACTOR, STOPS, Ints
from ...spec.grid import Cuts
from ...spec.panel import Panel
from ...spec.places import led_places
from ..lib.blur import blurred
from ..lib.convolve import convolution
from ..lib.derived import kept
from ..lib.transfer import logarithm
from ..stage import Stage


def _neighbours(cuts: Cuts) -> tuple[Ints, Ints]:
    """For each pixel along an axis, the next node, and the fraction of the way to that node."""
    start, step = position_line(cuts)
    position = (start + step * np.arange(cuts.pixels)) >> (POSITION_SHIFT - BLEND_BITS)
    after, blend = np.divmod(position, 1 << BLEND_BITS)
    return after, blend.astype(np.int32)


_spread = kept(convolution, most=2)


class Field(Stage):
    """Turns the light that each LED emits into the light behind each pixel."""

    spec = FIELD_STAGE

    def __init__(self, panel: Panel) -> None:
        self._plan = plan = field_plan(panel)
        self._y, self._x = _neighbours(plan.nodes.y), _neighbours(plan.nodes.x)
        self._present = led_places(panel).present.astype(np.int64)
        self._runs = np.bincount(self._x[0], minlength=plan.nodes.x.cells + 1)
        super().__init__(panel)

    def nodes(self, emitted: Ints, white: int) -> Ints:
        """The logarithm of the light at each node, relative to `white`.

        The result is (colours, rows, columns). The outermost nodes are repeated on all four sides,
        so that every pixel lies between nodes.
        """
        if self._plan.tail:
            emitted = blurred(self._plan.tail, self.config, emitted)
        spread = _spread(self._plan.kernel, self.config["spread"])
        sums = np.stack([spread.gather(plane) for plane in np.moveaxis(emitted, 2, 0)])
        # Full duty is one less than a power of two, so 1 is subtracted from white to match it.
        reference = logarithm((white << (FACTOR.shift - SUM_SHIFT)) - 1)
        light = logarithm(np.minimum(sums >> SUM_SHIFT, (1 << SUM_BITS) - 1))
        if self._plan.kernel.variants:
            light += FULL_STOPS - logarithm(self._full_sums(spread.gather))
        nodes = np.clip(light - reference + NODE_STOPS * STOPS.one, 0, (1 << NODE_BITS) - 1)
        return np.pad(nodes.astype(np.int32), [(0, 0), (1, 1), (1, 1)], "edge")

    def _full_sums(self, gather: Callable[[Ints], Ints]) -> Ints:
        """Each node's sum with every LED at full duty, which the light is relative to."""
        if "full" in self.config:
            sums = gather(self.config["full"].reshape(self._present.shape)) >> SUM_SHIFT
        else:  # full duty is just under 1, and the RTL multiplies by it in this way
            sums = (gather(self._present) << FACTOR.shift - SUM_SHIFT) - 1
        return sums % (1 << SUM_BITS)

    def light(self, nodes: Ints, lines: slice = slice(None)) -> Ints:
        """The light in STOPS, as (colours, lines, width), interpolated between `nodes`."""
        half = 1 << BLEND_BITS >> 1
        after, blend = (figure[lines] for figure in self._y)
        above, below = nodes[:, after], nodes[:, after + 1]
        line = above + ((below - above) * blend[:, None] + half >> BLEND_BITS)
        light = np.diff(line).repeat(self._runs, axis=2)
        light *= self._x[1]
        light += ((line[..., :-1] + NODE_ORIGIN << BLEND_BITS) + half).repeat(self._runs, axis=2)
        light >>= BLEND_BITS
        return light
