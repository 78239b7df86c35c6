"""Places the light field's nodes, the points at which the light of the LEDs is summed."""

from ..grid import Cuts, Grid, zone_grid
from ..panel import Panel
from ..panel.description import MIN_CELL

_EDGE_NODES = 8
"""At right angles to its lit edge, an edge-lit panel has this many times `field.nodes` nodes."""


def node_grid(panel: Panel, most: int, apart: int = MIN_CELL) -> Grid:
    """The grid that has a node at the centre of each cell.

    A zone has up to `most` nodes along each side. That number is halved until the nodes are at
    least `apart` pixels apart.
    """
    zones, backlight = zone_grid(panel), panel.backlight

    def nodes(axis: Cuts, across: bool) -> Cuts:
        per_zone = most * (_EDGE_NODES // axis.parts if across else 1)
        while per_zone * axis.parts * apart > axis.pixels:
            per_zone //= 2
        # A side wall's reflection flattens the light near it, but the edge with the LEDs has no
        # such reflection. A node is therefore placed exactly on that edge.
        return Cuts(axis.pixels, per_zone * axis.parts - across, offset=across)

    return Grid(nodes(zones.y, backlight.lit_from_end), nodes(zones.x, backlight.lit_from_side))
