"""The light field's formats, and the spread from the LEDs to its nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..blocks import Member, Table
from ..evidence import Differs, Evidence
from ..formats import EMITTED, FACTOR, STOPS, STOPS_BIAS
from ..grid import Cuts, Grid
from ..lib.blur import BlurPlan
from ..lib.kernel import Kernel, light_reach
from ..panel import Panel
from ..panel.description import MIN_CELL
from ..stage import Path, StageSpec, State
from ..timing import nominal_timing
from .nodes import node_grid
from .tail import WINDOW_REACH, core_kernel, field_share, tail_plan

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

_LOSSY_NODES = 4
_HDR_SHARES = (0.9999, 0.999)


def position_line(cuts: Cuts) -> tuple[int, int]:
    """Pixel p lies at `start + p * step`, where node n is at `(n + 1) << POSITION_SHIFT`."""
    step = round((cuts.parts << POSITION_SHIFT) / cuts.pixels)
    return (step + ((1 + cuts.offset) << POSITION_SHIFT)) // 2, step


@dataclass(frozen=True, eq=False)
class FieldPlan:
    nodes: Grid
    """A node stands at the centre of each cell."""
    kernel: Kernel
    tail: BlurPlan | None

    @property
    def row_clocks(self) -> int:
        return self.kernel.x.groups * self.kernel.period + 1

    @property
    def zone_nodes(self) -> int:
        """Rows of nodes in a row of zones, on a direct-lit panel."""
        return self.nodes.y.parts // self.kernel.y.leds

    @property
    def line_clocks(self) -> int:
        """The shortest line at which rows of nodes are made as fast as the raster uses them."""
        # A row of LEDs is blurred while all but one of a zone's rows of nodes are used.
        blur_clocks = -(-self.tail.row_clocks // max(self.zone_nodes - 1, 1)) if self.tail else 0
        return -(-max(self.row_clocks, blur_clocks) // (self.nodes.y.pixels // self.nodes.y.parts))

    @property
    def blur_setup(self) -> int:
        """Blurring the rows of LEDs that reach the first two rows of nodes."""
        rows = min(self.kernel.y.taps // 2 + 1 + (self.zone_nodes == 1), self.kernel.y.leds)
        return rows * self.tail.row_clocks if self.tail else 0

    @property
    def setup(self) -> int:
        """Until two rows of nodes are there."""
        return self.blur_setup + 2 * (self.row_clocks + ROW_OVERHEAD)


@lru_cache(maxsize=8)
def field_plan(panel: Panel) -> FieldPlan:
    """The fewest nodes abreast that keep ahead of the raster."""
    for grid, share in _precisions(panel):
        plan, fits = _plan_for(panel, grid, share)
        if fits:
            break
    return plan


def _precisions(panel: Panel) -> Iterator[tuple[Grid, float]]:
    """Nodes, and the share of the light that their windows hold; the most precise first.

    In HDR a far LED can be a hundred times as bright as a near one, so the field is steeper, and
    more of it comes from afar. It gets what precision the video timing leaves room for.
    """
    if panel.hdr and panel.backlight.wall_reflectance == 1 and not panel.backlight.lit_edges:
        for apart in (max(MIN_CELL // 2, panel.lanes // 2), MIN_CELL):
            grid = node_grid(panel, panel.field.nodes, apart)
            for share in _HDR_SHARES:
                if light_reach(panel, grid, share) <= WINDOW_REACH:
                    yield grid, share
    yield _affordable_nodes(panel), field_share(panel)


def _plan_for(panel: Panel, grid: Grid, share: float) -> tuple[FieldPlan, bool]:
    """And whether it fits the timing."""
    timing, tail = nominal_timing(panel), tail_plan(panel)
    kernel = core_kernel(panel, grid, "field.nodes", tail, share, interpolated=True)
    spanning = panel.hurried or panel.hdr
    most = 16 if spanning else 8
    choices = kernel.widened(*((1, 1 << n) for n in range(most.bit_length())), spanning=spanning)
    plans = [FieldPlan(grid, wide, tail) for wide in choices]
    # The field takes a third of the blanking, or more if the blur alone takes over half of that.
    allowed = max(timing.blank_clocks // 3, timing.blank_clocks // 6 + plans[0].blur_setup)
    fitting = (p for p in plans if p.line_clocks <= timing.line_clocks and p.setup <= allowed)
    return next(((plan, True) for plan in fitting), (plans[-1], False))


def _affordable_nodes(panel: Panel) -> Grid:
    """Near a lossy wall each node has weights of its own, so by default there are fewer nodes."""
    lossy = panel.backlight.wall_reflectance < 1 and "field.nodes" not in panel.origins
    return node_grid(panel, _LOSSY_NODES if lossy else panel.field.nodes)


def _registers(panel: Panel) -> Sequence[Member]:
    plan, doc = field_plan(panel), "LEDs to nodes; FACTORs that sum to 1 per node."
    return [
        Table("spread", FACTOR.bits, plan.kernel.weights, doc),
        *(plan.tail.tables() if plan.tail else []),
    ]


FIELD_STAGE = StageSpec(
    name="field",
    doc="Computes the light behind each pixel from what the LEDs emit.",
    registers=_registers,
    base=0x1700,
    size=0xC0,
    offsets={"spread": 0x00, "tail": 0xA0, "tail_gains": 0xA4},
    since=1,
    path=Path.OUTPUT,
    state=State.NONE,
    evidence=lambda panel: Evidence({"the light": Differs("field", {"power.limit": 0})}),
)
