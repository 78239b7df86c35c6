"""Taking the solver through its visits, as fast as the bands arrive."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.solver.plan import SolverPlan
from ...spec.solver.timetable import Iteration
from ..lib.levels import burst
from ..lib.pipeline import clocked, count
from ..lib.ram import READ_CLOCKS, rom


class Sequencer(wiring.Component):
    """Begins each visit once the last has ended and its band is in.

    After a reset, and after a frame in which the spread was rewritten, it first has every pull,
    force and duty cleared, and leaves out the visits to the last frame's problem.

    Members
    -------
    arrives : a sub-area of the new problem is stored.
    restart : a frame's duties have been sent.
    rewritten : an entry of the spread is being written.
    paused : no visit begins.
    clearing, clear : high for the plan's `clear_clocks`, and their count.
    measured : the bands that are in.
    asleep : as on `Rest`.
    begins, ends : a visit. `visiting` is high, and `band` names it, from the one to the other.
    """

    turn_clocks = READ_CLOCKS + 3
    """To begin a visit that is due, or to leave it out."""

    def __init__(self, plan: SolverPlan) -> None:
        self._plan, kernel = plan, plan.kernel
        self._cells = kernel.groups * kernel.parallelism
        super().__init__(
            {
                **dict.fromkeys(("arrives", "restart", "psf_written", "stall", "ends"), In(1)),
                **dict.fromkeys(("clearing", "begins", "iterating"), Out(1)),
                "clear": Out(range(plan.clear_clocks)),
                "measured": Out(range(plan.bands + 1)),
                "skip_through": In(range(-1, plan.bands + 1)),
                "band": Out(range(plan.bands)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, iterations = Module(), self._plan, self._plan.iterations
        layout = data.StructLayout({"band": len(self.band), "measured": range(plan.bands + 2)})
        # The entry after the last waits for a band that never comes.
        entries = [
            layout.const(it._asdict()).as_bits()
            for it in [*iterations, Iteration(0, plan.bands + 1)]
        ]
        opening = sum(not iteration.measured for iteration in iterations)
        index, upcoming = Signal(range(len(entries)), init=opening), Signal(layout)
        m.d.comb += upcoming.eq(rom(m, entries, index))

        _, band_ends = count(m, self.arrives, self._cells // plan.bands, "cell")
        measured = self.measured
        with m.If(self.arrives & band_ends):
            m.d.sync += measured.eq(measured + 1)

        psf_used, stale, wipe = Signal(), Signal(), Signal(init=1)
        m.d.sync += [stale.eq(stale | psf_used & self.psf_written), wipe.eq(self.restart & stale)]
        clearing, clear = burst(m, wipe, plan.clear_clocks)
        m.d.comb += [self.clearing.eq(clearing), self.clear.eq(clear)]

        # The wait lasts until the next entry has been read and compared.
        iterating = self.iterating
        idle = ~(iterating | wipe | clearing | self.restart | self.stall)
        waited = Signal(self.turn_clocks - 1)
        advance = idle & waited[-1] & clocked(m, upcoming.measured <= measured, "due")
        m.d.sync += waited.eq(Mux(idle & ~advance, waited << 1 | 1, 0))
        wanted = clocked(m, upcoming.measured > self.skip_through, "wanted")
        m.d.sync += self.begins.eq(0)
        with m.If(self.restart):
            m.d.sync += [index.eq(0), measured.eq(0)]
        with m.Elif(wipe):
            m.d.sync += [index.eq(opening), psf_used.eq(0), stale.eq(0)]
        with m.Elif(advance):
            m.d.sync += [
                self.begins.eq(wanted),
                iterating.eq(wanted),
                psf_used.eq(1),
                index.eq(index + 1),
            ]
            m.d.sync += self.band.eq(upcoming.band)
        with m.If(self.ends):
            m.d.sync += iterating.eq(0)
        return m
