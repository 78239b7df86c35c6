"""The part of LED correction that adds each LED's shortfall to the duties of its neighbours."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.correction_shares import SHARE, Fault, Ring, neighbours, sites
from ...spec.blocks import Table
from ...spec.formats import DUTY, EMITTED
from ...spec.panel import Panel
from ...spec.places import is_irregular
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import table_write

_CONTRIBUTION_CLOCKS = 1 + READ_CLOCKS + MULTIPLY_CLOCKS + 1
_LONGEST_REGISTER_LINE = 8


class Spill(wiring.Component):
    """Adds to each zone's requested light the contributions that its neighbours ask of it.

    This is an FIR filter in transposed form, along the raster of zones. Each zone's sum travels
    down one chain of adders and delays, and passes the adder for a neighbour just as that
    neighbour's contribution arrives.

    A frame's zones must come one per clock without gaps, and no sooner after a reset than one clock
    for each zone. The latency is `latency_of(panel)`.

    Members
    -------
    shares : In(table_write(shares))
        The host's writes to the table of shares.
    valid : In(1)
        High while the next five inputs hold a zone.
    requested : In(DUTY.bits)
        The light that is requested of this zone's LED.
    shortfall : In(signed(EMITTED.bits + 1))
        The light that its neighbours are to make up. It is negative for a surplus.
    fault : In(range(len(Fault)))
        What is wrong with the LED.
    kind : In(sites(panel).bits)
    exposed : In(1)
        The LED's entries in `sites(panel)`. On a plain grid they are ignored, and follow from
        the zone's place.
    target : Out(range(-bound, bound + 1))
        `requested` plus all contributions. The range holds a full duty from every neighbour.
    """

    def __init__(self, panel: Panel, shares: Table) -> None:
        self._panel, self._shares = panel, shares
        bound = (1 + len(neighbours(panel))) << DUTY.bits
        super().__init__(
            {
                "shares": In(table_write(shares)),
                "valid": In(1),
                "requested": In(DUTY.bits),
                "shortfall": In(signed(EMITTED.bits + 1)),
                "fault": In(range(len(Fault))),
                "kind": In(sites(panel).bits),
                "exposed": In(1),
                "target": Out(range(-bound, bound + 1)),
            }
        )

    @staticmethod
    def latency_of(panel: Panel) -> int:
        """A zone's sum is complete only after its last neighbour in the raster has come in."""
        columns = panel.backlight.columns
        farthest = max((dy * columns + abs(dx) for dy, dx in neighbours(panel)), default=0)
        return _CONTRIBUTION_CLOCKS + 2 + farthest

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rows, columns = self._panel.backlight.rows, self._panel.backlight.columns
        x, row_ends = count(m, self.valid, columns, "x")
        y, last_row = count(m, self.valid & row_ends, rows, "y")
        walls = Cat((x == 0) | row_ends, (y == 0) | last_row)
        regular = not is_irregular(self._panel)
        kind, exposed = (walls, walls.any()) if regular else (self.kind, self.exposed)
        # Clock 1: the address of the share. Clock 3: the share. Clock 5: its product with the
        # shortfall. Clock 6: that product, saturated to between -1.0 and 1.0.
        share = look_up(m, self._shares, self.shares, clocked(m, Cat(kind, self.fault)))
        contribution = multiply(m, delay(m, self.shortfall, 1 + READ_CLOCKS), share).shift_right(
            SHARE.shift
        )

        sign, top = contribution[-1], contribution[DUTY.bits :]
        saturated = Mux(
            top.any() & ~top.all(), (~sign).replicate(DUTY.bits), contribution[: DUTY.bits]
        )
        contribution = clocked(m, Cat(saturated, sign).as_signed(), "contribution")

        wide = self.fault == Fault.VERY_WEAK
        helps = {Ring.SIDES: 1, Ring.DIAGONALS: wide, Ring.FAR: wide & exposed}
        # For each distance along the raster: whether a neighbour there is on the panel and helps.
        # On a narrow panel, two offsets can have the same distance.
        receivers: dict[int, list[Value]] = {}
        for (dy, dx), ring in neighbours(self._panel).items():
            staggered = self._panel.backlight.stagger and dy % 2
            for side, applies in [(dx, y[0]), (-dx, ~y[0])] if staggered else [(dx, 1)]:
                inside = _within(y, dy, rows) & _within(x, side, columns) & applies
                flags = receivers.setdefault(dy * columns + side, [])
                flags.append(self.valid & helps[ring] & inside)

        # Clock 7: what this zone adds to the sum at each distance. Distance 0 is its own sum.
        terms = {0: delay(m, self.requested, _CONTRIBUTION_CLOCKS + 1)}
        for distance, flags in receivers.items():
            receives = delay_flag(m, Cat(flags).any(), _CONTRIBUTION_CLOCKS)
            terms[distance] = clocked(m, Mux(receives, contribution, 0), "term")

        # The chain. Each adder's register is one clock of the delay to the next adder.
        total: Any = 0
        for place, distance in enumerate(distances := sorted(terms, reverse=True)):
            if place:
                total = _delay_line(m, total, distances[place - 1] - distance - 1)
            so_far, total = total, Signal.like(self.target, name="total", reset_less=True)
            m.d.sync += total.eq(so_far + terms[distance])
        m.d.comb += self.target.eq(total)
        return m


def _within(index: Value, offset: int, size: int) -> Value:
    """Whether `index + offset` is inside an axis of `size` zones."""
    return index >= -offset if offset < 0 else index < size - offset


def _delay_line(m: Module, value: Signal, clocks: int) -> Value:
    """`value`, `clocks` later. A long delay is a circular buffer in a RAM, to save flip-flops."""
    if clocks <= _LONGEST_REGISTER_LINE:
        return delay(m, value, clocks)
    depth = clocks - READ_CLOCKS + 1
    ram = Ram(value.shape(), depth)
    m.submodules += ram
    oldest, _ = count(m, 1, depth, "oldest")
    m.d.comb += [ram.read_addr.eq(oldest), *ram.write(clocked(m, oldest), value, 1)]
    return ram.read_data
