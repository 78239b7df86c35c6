"""Steps the solver through its timetable of iterations, as the bands of a frame arrive."""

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
    """Begins each iteration once the previous one has ended and its band has arrived.

    The timetable is a ROM. After a reset, and after a frame in which the host rewrote the PSF, the
    sequencer first has every demand, gradient and duty cleared. It then skips the iterations on the
    previous frame's targets.

    Members
    -------
    arrives : In(1)
        A pulse for each sub-area whose new target has been stored.
    restart : In(1)
        A pulse after a frame's duties have been sent, which rewinds the timetable.
    psf_written : In(1)
        High while the host writes the table `spread`.
    stall : In(1)
        No iteration begins while this is high.
    ends : In(1)
        A pulse when the current iteration has finished.
    clearing : Out(1)
        High for `plan.clear_clocks` clocks while the state is to be cleared.
    begins : Out(1)
        A pulse at the start of an iteration.
    iterating : Out(1)
        High from `begins` until `ends`.
    clear : Out(range(plan.clear_clocks))
        Counts the clocks of `clearing`, and so gives the address to clear.
    measured : Out(range(bands + 1))
        The number of bands of this frame that have arrived.
    skip_through : In(range(-1, bands + 1))
        From `Pause`: an iteration that waits for this many bands, or fewer, is skipped.
    band : Out(range(bands))
        The band of the current iteration.
    """

    turn_clocks = READ_CLOCKS + 3
    """The clocks that it takes to begin, or to skip, an iteration that is due."""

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
        # A final entry waits for a band that never arrives, which stops the sequencer.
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

        # The gradients are running sums through the PSF, so a write makes them stale if an
        # iteration has used the old weights.
        psf_used, stale, wipe = Signal(), Signal(), Signal(init=1)
        m.d.sync += [stale.eq(stale | psf_used & self.psf_written), wipe.eq(self.restart & stale)]
        clearing, clear = burst(m, wipe, plan.clear_clocks)
        m.d.comb += [self.clearing.eq(clearing), self.clear.eq(clear)]

        # `waited` is a shift register that times the reading and comparing of the next entry.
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
