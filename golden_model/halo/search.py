"""The golden model of halo control's search for lit zones around each zone."""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import Ints
from ...spec.grid import zone_grid
from ...spec.halo.halo import long_zones, quadrant_entry, window
from ...spec.halo.maps import REGION_BITS, map_count
from ...spec.panel import Panel
from ...spec.places import led_places


class NeighbourSearch:
    """Classifies one frame's zones, and finds the lit zones within the reach of each.

    `middle` and `bright` are each zone's counts of pixels. Middle pixels are neither dark nor
    bright. Every attribute is an array of (rows, columns).

    Attributes
    ----------
    bilevel, lit
        The kind of the zone itself. Bright pixels with no LED behind them are not bilevel, since
        halo control could not light them.
    in_reach
        A lit zone lies within the reach.
    needs_pilot
        No lit zone is adjacent, and the stray light is under `leak_limit`.
    entry
        The offset of the nearest lit zone, as an index into the quadrant tables.
    below, right
        The nearest lit zone lies on that side.
    tied
        Another lit zone is equally near.
    regions
        The zone's region in each map. This array has a first axis for the maps.
    """

    def __init__(self, panel: Panel, config: Config, middle: Ints, bright: Ints) -> None:
        grid, reach = zone_grid(panel), panel.halo.reach
        size = 2 * long_zones(grid.y)[:, None] + long_zones(grid.x)
        self.bilevel = middle <= config["middle_limits"][size]
        self.bilevel &= led_places(panel).present | (bright == 0)
        self.lit = self.bilevel & (bright > 0)
        shifts = REGION_BITS * np.arange(map_count(panel))[:, None, None]
        self.regions = (config["maps"].reshape(grid.shape) >> shifts) % (1 << REGION_BITS)

        down, across = np.array(window(reach)).T
        entries = np.array([quadrant_entry(reach, *offset) for offset in window(reach)])
        views = np.lib.stride_tricks.sliding_window_view(np.pad(self.lit, reach), grid.shape)
        hits = np.moveaxis(views[down + reach, across + reach], 0, -1)
        adjacent = hits[..., np.maximum(abs(down), abs(across)) <= 1].any(axis=-1)
        self.needs_pilot = ~adjacent & (hits @ config["leak"][entries] < config["leak_limit"])

        nearest, distance = hits.argmax(axis=-1), abs(down) + abs(across)
        self.in_reach = hits.any(axis=-1)
        self.entry = entries[nearest]
        self.below, self.right = down[nearest] > 0, across[nearest] > 0
        self.tied = (hits & (distance == distance[nearest, None])).sum(axis=-1) > 1
