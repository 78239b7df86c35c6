"""What halo control finds out about each zone and the lit zones around it."""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import Ints
from ...spec.grid import zone_grid
from ...spec.halo.halo import long_zones, quadrant_entry, window
from ...spec.halo.maps import REGION_BITS, map_count
from ...spec.panel import Panel


class Survey:
    """One frame's findings, from its counts of middle and bright pixels.

    Attributes, each of (rows, columns)
    ----------
    bilevel, lit : what the zone itself holds.
    reached : a lit zone is within the reach.
    starved : no lit zone is next to it, and too little light leaks in.
    entry : the nearest lit zone's offset, as an entry of the quadrant tables.
    below, right : that zone lies on this side.
    tied : another lit zone is as near.
    regions : the zone's region in each map, which is the first index.
    """

    def __init__(self, panel: Panel, config: Config, middle: Ints, bright: Ints) -> None:
        grid, reach = zone_grid(panel), panel.halo.reach
        size = 2 * long_zones(grid.y)[:, None] + long_zones(grid.x)
        self.bilevel = middle <= config["middle_limits"][size]
        self.lit = self.bilevel & (bright > 0)
        shifts = REGION_BITS * np.arange(map_count(panel))[:, None, None]
        self.regions = (config["maps"].reshape(grid.shape) >> shifts) % (1 << REGION_BITS)

        down, across = np.array(window(reach)).T
        entries = np.array([quadrant_entry(reach, *offset) for offset in window(reach)])
        views = np.lib.stride_tricks.sliding_window_view(np.pad(self.lit, reach), grid.shape)
        hits = np.moveaxis(views[down + reach, across + reach], 0, -1)
        adjacent = hits[..., np.maximum(abs(down), abs(across)) <= 1].any(axis=-1)
        self.starved = ~adjacent & (hits @ config["leak"][entries] < config["leak_limit"])

        nearest, distance = hits.argmax(axis=-1), abs(down) + abs(across)
        self.reached = hits.any(axis=-1)
        self.entry = entries[nearest]
        self.below, self.right = down[nearest] > 0, across[nearest] > 0
        self.tied = (hits & (distance == distance[nearest, None])).sum(axis=-1) > 1
