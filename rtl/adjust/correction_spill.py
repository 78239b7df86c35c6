"""Passing each LED's shortfall on to its neighbours."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.correction_shares import SHARE, Fault, Ring, neighbours
from ...spec.blocks import Table
from ...spec.formats import DUTY, EMITTED
from ...spec.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import table_write

_PART_CLOCKS = 1 + READ_CLOCKS + MULTIPLY_CLOCKS + 1
_LONGEST_REGISTER_LINE = 8


class Spill(wiring.Component):
    """A filter in transposed form: each zone's sum travels along one chain of adders and delays,
    and passes a neighbour's adder just as that neighbour's part arrives.

    A frame's zones come without gaps, and at least as many clocks after a reset as there are zones.
    `wanted` is a zone's `asked` plus the parts that fall to it, `latency_of(panel)` clocks later.
    """

    def __init__(self, panel: Panel, shares: Table) -> None:
        self._panel, self._shares = panel, shares
        bound = (1 + len(neighbours(panel))) << DUTY.bits
        super().__init__(
            {
                "shares": In(table_write(shares)),
                "valid": In(1),
                "asked": In(DUTY.bits),
                "shortfall": In(signed(EMITTED.bits + 1)),
                "fault": In(range(len(Fault))),
                "wanted": Out(range(-bound, bound + 1)),
            }
        )

    @staticmethod
    def latency_of(panel: Panel) -> int:
        farthest = max(
            (dy * panel.backlight.columns + dx for dy, dx in neighbours(panel)), default=0
        )
        return _PART_CLOCKS + 2 + farthest

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rows, columns = self._panel.backlight.rows, self._panel.backlight.columns
        x, row_ends = count(m, self.valid, columns, "x")
        y, last_row = count(m, self.valid & row_ends, rows, "y")
        walls = Cat((x == 0) | row_ends, (y == 0) | last_row)
        share = look_up(m, self._shares, self.shares, clocked(m, Cat(walls, self.fault)))
        part = multiply(m, delay(m, self.shortfall, 1 + READ_CLOCKS), share).shift_right(
            SHARE.shift
        )

        sign, top = part[-1], part[DUTY.bits :]  # one part stays within -1.0 and 1.0
        kept = Mux(top.any() & ~top.all(), (~sign).replicate(DUTY.bits), part[: DUTY.bits])
        part = clocked(m, Cat(kept, sign).as_signed(), "part")

        wide = self.fault == Fault.VERY_WEAK
        helps = {Ring.SIDES: 1, Ring.DIAGONALS: wide, Ring.FAR: wide & walls.any()}
        # On a narrow panel two offsets can be the same distance along the raster.
        takers: dict[int, list[Value]] = {}
        for (dy, dx), ring in neighbours(self._panel).items():
            inside = _within(y, dy, rows) & _within(x, dx, columns)
            takers.setdefault(dy * columns + dx, []).append(self.valid & helps[ring] & inside)

        terms = {0: delay(m, self.asked, _PART_CLOCKS + 1)}
        for distance, flags in takers.items():
            taken = delay_flag(m, Cat(flags).any(), _PART_CLOCKS)
            terms[distance] = clocked(m, Mux(taken, part, 0), "term")

        total: Any = 0
        for place, distance in enumerate(distances := sorted(terms, reverse=True)):
            if place:
                total = _line(m, total, distances[place - 1] - distance - 1)
            so_far, total = total, Signal.like(self.wanted, name="total", reset_less=True)
            m.d.sync += total.eq(so_far + terms[distance])
        m.d.comb += self.wanted.eq(total)
        return m


def _within(index: Value, offset: int, size: int) -> Value:
    return index >= -offset if offset < 0 else index < size - offset


def _line(m: Module, value: Signal, clocks: int) -> Value:
    """`value`, `clocks` later, through a RAM if that is long."""
    if clocks <= _LONGEST_REGISTER_LINE:
        return delay(m, value, clocks)
    depth = clocks - READ_CLOCKS + 1
    ram = Ram(value.shape(), depth)
    m.submodules += ram
    oldest, _ = count(m, 1, depth, "oldest")
    m.d.comb += [ram.read_addr.eq(oldest), *ram.write(clocked(m, oldest), value, 1)]
    return ram.read_data
