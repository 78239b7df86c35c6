"""The light field's number formats, and the plan of its nodes and hardware.

Summing the point-spread function (PSF) at every pixel would cost too much. The light is summed only
at a coarse grid of *nodes*, and its logarithm is interpolated between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..blocks import Member, Table
from ..evidence import Differs, Evidence
from ..formats import EMITTED, FACTOR, STOPS, STOPS_BIAS
from ..grid import Cuts, Grid
from ..lib.blur import BlurPlan
from ..lib.kernel import Kernel, light_reach
from ..lib.transfer import log_mantissas
from ..panel import Panel
from ..panel.description import MIN_CELL
from ..places import is_irregular, led_places
from ..stage import Path, StageSpec, State
from ..timing import nominal_timing
from .nodes import node_grid
from .tail import WINDOW_REACH, at_full_duty, core_kernel, field_share, tail_plan

SUM_SHIFT = 10
"""The low bits dropped from a node's sum, which keeps 6 more than EMITTED for dark areas."""

SUM_BITS = EMITTED.bits + FACTOR.shift - SUM_SHIFT

FULL_STOPS = int(log_mantissas()[-1]) + (SUM_BITS - 2) * STOPS.one
"""The logarithm of a node's sum if its weights sum to 1, and every LED is at full duty."""

NODE_BITS = 17
NODE_STOPS = 24
"""A node's value spans 32 stops in NODE_BITS bits. Zero is NODE_STOPS stops below white."""

NODE_ORIGIN = (STOPS_BIAS - NODE_STOPS) * STOPS.one
"""The offset that converts a node's value to the format STOPS."""

POSITION_SHIFT = 20
"""The fraction bits of a pixel's position, which is measured in node spacings."""

BLEND_BITS = 8
"""The top bits of that fraction which the interpolation uses."""

ROW_OVERHEAD = 32
"""The clocks that a row of nodes takes to drain from the pipeline."""

_LOSSY_NODES = 4
"""The default number of nodes along a zone's side, if the side walls absorb light."""

_HDR_SHARES = (0.9999, 0.999)
"""The shares of the light that an HDR panel's kernel should hold, in order of preference."""


def position_line(cuts: Cuts) -> tuple[int, int]:
    """The `start` and `step` with which pixel p has the position `start + p * step`.

    Node n has the position `(n + 1) << POSITION_SHIFT`.
    """
    step = round((cuts.parts << POSITION_SHIFT) / cuts.pixels)
    return (step + ((1 + cuts.offset) << POSITION_SHIFT)) // 2, step


@dataclass(frozen=True, eq=False)
class FieldPlan:
    """The light field's geometry and timing, which the model and the RTL share."""

    nodes: Grid
    """The grid that has a node at the centre of each cell."""
    kernel: Kernel
    """The PSF from the LEDs to the nodes. With a long tail, it is the PSF's core."""
    tail: BlurPlan | None
    """For a PSF with a long tail, the blur that is applied to the LEDs before `kernel`."""

    @property
    def row_clocks(self) -> int:
        """The clocks needed to compute one row of nodes."""
        return self.kernel.x.groups * self.kernel.period + 1

    @property
    def zone_nodes(self) -> int:
        """The rows of nodes in one row of zones, on a direct-lit panel."""
        return self.nodes.y.parts // self.kernel.y.leds

    @property
    def line_clocks(self) -> int:
        """The shortest line period at which nodes are computed as fast as the raster uses them."""
        # A row of LEDs must be blurred in the time of all but one of a zone's rows of nodes.
        blur_clocks = -(-self.tail.row_clocks // max(self.zone_nodes - 1, 1)) if self.tail else 0
        return -(-max(self.row_clocks, blur_clocks) // (self.nodes.y.pixels // self.nodes.y.parts))

    @property
    def blur_setup(self) -> int:
        """The clocks needed to blur the rows of LEDs that reach the first two rows of nodes."""
        rows = min(self.kernel.y.taps // 2 + 1 + (self.zone_nodes == 1), self.kernel.y.leds)
        return rows * self.tail.row_clocks if self.tail else 0

    @property
    def setup(self) -> int:
        """Clocks from the last LED's value until the first two rows of nodes are ready."""
        dividing = self.kernel.parallelism + 1 if self.kernel.variants else 0
        return self.blur_setup + 2 * (self.row_clocks + ROW_OVERHEAD) + dividing


@lru_cache(maxsize=8)
def field_plan(panel: Panel) -> FieldPlan:
    """The most precise plan that keeps ahead of the raster, with the least parallelism."""
    for grid, share in _precisions(panel):
        plan, fits = _plan_for(panel, grid, share)
        if fits:
            break
    return plan


def _precisions(panel: Panel) -> Iterator[tuple[Grid, float]]:
    """The grids of nodes to try, each with the share of the light that its kernel must hold.

    The most precise come first. In HDR a distant LED can be a hundred times as bright as a near
    one, so the field is steeper, and more of it comes from far away. An HDR panel therefore gets as
    much precision as the video timing allows.
    """
    if panel.hdr and panel.backlight.wall_reflectance == 1 and not panel.backlight.lit_edges:
        for apart in (max(MIN_CELL // 2, panel.lanes // 2), MIN_CELL):
            grid = node_grid(panel, panel.field.nodes, apart)
            for share in _HDR_SHARES:
                if light_reach(panel, grid, share) <= WINDOW_REACH:
                    yield grid, share
    yield _affordable_nodes(panel), field_share(panel)


def _plan_for(panel: Panel, grid: Grid, share: float) -> tuple[FieldPlan, bool]:
    """The plan with the least parallelism for this grid, and whether that plan fits the timing."""
    timing, tail = nominal_timing(panel), tail_plan(panel)
    kernel = core_kernel(panel, grid, "field.nodes", tail, share, interpolated=True)
    spanning = panel.hurried or panel.hdr
    most = 16 if spanning else 8
    choices = kernel.widened(*((1, 1 << n) for n in range(most.bit_length())), spanning=spanning)
    plans = [FieldPlan(grid, wide, tail) for wide in choices]
    # The field may take a third of the blanking, or more if the blur alone takes over a sixth.
    allowed = max(timing.blank_clocks // 3, timing.blank_clocks // 6 + plans[0].blur_setup)
    fitting = (p for p in plans if p.line_clocks <= timing.line_clocks and p.setup <= allowed)
    return next(((plan, True) for plan in fitting), (plans[-1], False))


def _affordable_nodes(panel: Panel) -> Grid:
    """The ordinary grid of nodes.

    Near a side wall that absorbs light, each node needs weights of its own. Such a panel has fewer
    nodes by default, to keep the table small. An irregular backlight needs none for black walls.
    """
    reflectance = panel.backlight.wall_reflectance
    lossy = reflectance < 1 and "field.nodes" not in panel.origins
    lossy &= reflectance > 0 or not is_irregular(panel)
    return node_grid(panel, _LOSSY_NODES if lossy else panel.field.nodes)


def _registers(panel: Panel) -> Sequence[Member]:
    plan, doc = field_plan(panel), "The PSF from LEDs to nodes; FACTORs that sum to 1 per node."
    return [
        Table("spread", FACTOR.bits, plan.kernel.weights, doc),
        *(plan.tail.tables() if plan.tail else []),
        *_full_tables(panel, plan),
    ]


def _full_tables(panel: Panel, plan: FieldPlan) -> list[Table]:
    """The table `full`. Without a tail, a place's full light is 0 or 1, and needs no table."""
    if not plan.tail or led_places(panel).complete:
        return []
    doc = "With absent LEDs, each zone after `tail` when all LEDs are at full duty; EMITTED."
    return [
        Table("full", EMITTED.bits, EMITTED.encode(at_full_duty(panel, plan.tail)), doc, since=3)
    ]


FIELD_STAGE = StageSpec(
    name="field",
    doc="Computes the light behind each pixel from what the LEDs emit.",
    registers=_registers,
    base=0x1700,
    size=0xE0,
    offsets={"spread": 0x00, "tail": 0xA0, "tail_gains": 0xA4, "full": 0xC0},
    since=1,
    path=Path.OUTPUT,
    state=State.NONE,
    evidence=lambda panel: Evidence({"the light": Differs("field", {"power.limit": 0})}),
)
