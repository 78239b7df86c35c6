"""Where the light field's nodes lie, and the spread from the LEDs to them."""

from dataclasses import dataclass
from functools import lru_cache

from ..blocks import Block, Table
from ..formats import EMITTED, FACTOR, STOPS, STOPS_BIAS
from ..grid import Cuts, Grid, zone_grid
from ..lib.stencil import Stencil, light_stencil
from ..panel import Panel
from ..panel.whole import MIN_CELL
from ..timing import nominal_timing

SUM_SHIFT = 10
"""A node's sum keeps 6 more bits than EMITTED, for its relative precision where it is dark."""

SUM_BITS = EMITTED.bits + FACTOR.shift - SUM_SHIFT

NODE_BITS = 17
NODE_STOPS = 24
"""A node spans 32 stops, the lowest this far below white."""

NODE_ORIGIN = (STOPS_BIAS - NODE_STOPS) * STOPS.one
"""What to add to a node to have STOPS."""

POSITION_SHIFT = 20
BLEND_BITS = 8
ROW_OVERHEAD = 32
"""Clocks for a row of nodes to drain from the pipeline."""

_EDGE_NODES = 8
"""Across an edge-lit panel there are this many times `field.nodes`."""


def position_line(cuts: Cuts) -> tuple[int, int]:
    """Pixel p lies at `start + p * step`, where node n is at `(n + 1) << POSITION_SHIFT`."""
    step = round((cuts.parts << POSITION_SHIFT) / cuts.pixels)
    return (step + ((1 + cuts.offset) << POSITION_SHIFT)) // 2, step


@dataclass(frozen=True, eq=False)
class FieldPlan:
    nodes: Grid
    """A node stands at the centre of each cell."""
    stencil: Stencil

    @property
    def row_clocks(self) -> int:
        return self.stencil.x.groups * self.stencil.period + 1

    @property
    def line_clocks(self) -> int:
        """The shortest line at which rows of nodes are made as fast as the raster uses them."""
        return -(-self.row_clocks // (self.nodes.y.pixels // self.nodes.y.parts))

    @property
    def setup(self) -> int:
        return 2 * (self.row_clocks + ROW_OVERHEAD)


@lru_cache(maxsize=8)
def field_plan(panel: Panel) -> FieldPlan:
    """The fewest nodes abreast that keep ahead of the raster."""
    zones, timing, backlight = zone_grid(panel), nominal_timing(panel), panel.backlight

    def nodes(axis: Cuts, across: bool) -> Cuts:
        per_zone = panel.field.nodes * (_EDGE_NODES // axis.parts if across else 1)
        while per_zone * axis.parts * MIN_CELL > axis.pixels:
            per_zone //= 2
        # No mirror levels the light at the LEDs' edge, so there a node stands on the very edge.
        return Cuts(axis.pixels, per_zone * axis.parts - across, offset=across)

    grid = Grid(nodes(zones.y, backlight.lit_from_end), nodes(zones.x, backlight.lit_from_side))
    stencil = light_stencil(panel, grid, "field.nodes")
    plans = [FieldPlan(grid, wide) for wide in stencil.widened((1, 1), (1, 2), (1, 4), (1, 8))]
    fitting = (
        plan
        for plan in plans
        if plan.line_clocks <= timing.line_clocks and 3 * plan.setup <= timing.blank_clocks
    )
    return next(fitting, plans[-1])


def field_block(panel: Panel) -> Block:
    weights = field_plan(panel).stencil.weights
    return Block(
        "field",
        "Computes the light behind each pixel from what the LEDs emit.",
        [Table("spread", FACTOR.bits, weights, "LEDs to nodes; FACTORs that sum to 1 per node.")],
    )
