"""Where the light field's nodes lie."""

from ..grid import Cuts, Grid, zone_grid
from ..panel import Panel
from ..panel.description import MIN_CELL

_EDGE_NODES = 8
"""Across an edge-lit panel there are this many times `field.nodes`."""


def node_grid(panel: Panel, most: int, apart: int = MIN_CELL) -> Grid:
    """A node stands at the centre of each cell. There are up to `most` along a zone's side.

    They are at least `apart` pixels apart.
    """
    zones, backlight = zone_grid(panel), panel.backlight

    def nodes(axis: Cuts, across: bool) -> Cuts:
        per_zone = most * (_EDGE_NODES // axis.parts if across else 1)
        while per_zone * axis.parts * apart > axis.pixels:
            per_zone //= 2
        # No mirror levels the light at the LEDs' edge, so there a node stands on the very edge.
        return Cuts(axis.pixels, per_zone * axis.parts - across, offset=across)

    return Grid(nodes(zones.y, backlight.lit_from_end), nodes(zones.x, backlight.lit_from_side))
