"""The RTL of the temporal filter, which smooths each duty from frame to frame."""

from typing import Any

from amaranth.hdl import C, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...spec.adjust.temporal import TEMPORAL_STAGE
from ...spec.formats import DUTY, RATE
from ...spec.panel import Panel
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    add_or_subtract,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
)
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import PACE, SCENE, zone_flow
from ..stage import Stage

# Clocks from a zone's target entering until each of these is in a register.
_OLD = READ_CLOCKS + 1  # the last frame's duty, registered again after the block RAM
_CHANGE = _OLD + 1  # the target less that duty
_SIZE = _CHANGE + 1  # the magnitude of the change
_CLASSIFIED = _SIZE + 1  # whether the change is large, which selects its rate
_REMAINING = _CLASSIFIED + MULTIPLY_CLOCKS  # the distance to the target that will remain


class Temporal(Stage):
    """Moves each duty part of the way to its target. The first frame's duties pass unchanged.

    The stage takes up to one zone per clock, and each result leaves `cycles` clocks later.

    Members
    -------
    i : In(zone_flow(panel))
        The target duties of each zone, in raster order.
    o : Out(zone_flow(panel))
        The smoothed duties.
    scene : In(SCENE)
        What the level filter found about the last frame as a whole, such as a cut or a blink.
    pace : In(PACE)
        Whether the predictor is in use, and the rate that it adds to the register `calm`.
    """

    spec = TEMPORAL_STAGE

    cycles = _REMAINING + 1

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel))}
        members |= {"scene": In(SCENE), "pace": In(PACE)}
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        m.submodules.duties = duties = Ram(self.o.payload.shape(), self.panel.zones)
        zone, last = count(m, self.i.valid, self.panel.zones, "zone")
        written, last = delay(m, zone, self.cycles), delay(m, last, self.cycles)
        # `filled` is low until the RAM holds a whole frame of duties.
        filled = Signal()
        m.d.sync += filled.eq(filled | self.o.valid & last)

        # These values hold for a whole frame. A residue is 1 - rate: the fraction of the distance
        # that remains. A residue of 0 gives the target exactly, whatever the RAM holds.
        smooth = clocked(m, filled & (self.scene.age >= control.cut_frames), "smooth")
        calm = clocked(m, control.calm + self.pace.extra_rate, "calm")
        rise_residue, fall_residue, calm_residue = (
            clocked(m, Mux(smooth & (rate < RATE.one), (RATE.one - rate)[: RATE.bits], 0))
            for rate in (control.rise, control.fall, calm)
        )
        fall_residue = clocked(
            m, Mux(filled & self.scene.blank, RATE.one, fall_residue), "fall_residue"
        )
        slows_large = self.scene.settled & self.pace.predicted
        slows_small = slows_large | self.scene.settled & ~self.scene.moves
        slows_large, slows_small = clocked(m, slows_large), clocked(m, slows_small)

        targets, olds = delay(m, self.i.payload, _OLD), clocked(m, duties.read_data, "old")
        for target, old, new in zip(targets, olds, self.o.payload, strict=True):
            change = clocked(m, target - old, "change")
            size = clocked(m, add_or_subtract(C(0), change, change[-1], DUTY.bits), "size")
            bound = delay(m, target >> control.jump, _SIZE - _OLD)
            large = clocked(m, size > bound, "large")
            falls = delay(m, change[-1], _CLASSIFIED - _CHANGE)
            usual = clocked(m, Mux(change[-1], fall_residue, rise_residue), "usual")
            calm_is_slower, large_rise = (
                clocked(m, calm_residue > usual, "calm_is_slower"),
                large & ~falls,
            )
            slowed = Mux(large, slows_large, slows_small) & (calm_is_slower | large_rise)
            residue = Mux(slowed, calm_residue, Mux(large_rise, 0, clocked(m, usual)))
            # The remaining distance rounds towards zero, so the duty reaches its target exactly.
            remaining = multiply(m, clocked(m, size), residue)[RATE.shift :]
            late_target, falls = (
                delay(m, target, _REMAINING - _OLD),
                delay(m, falls, _REMAINING - _CLASSIFIED),
            )
            m.d.sync += new.eq(add_or_subtract(late_target, remaining, ~falls, DUTY.bits))
        m.d.comb += [
            duties.read_addr.eq(zone),
            *duties.write(written, self.o.payload, self.o.valid),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
        ]
        return m
