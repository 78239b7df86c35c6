"""The solver's once-per-frame correction for a point-spread function (PSF) with a long tail.

`added_by_tail` in golden_model/solver/tail.py explains the arithmetic.
"""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import DUTY, EMITTED, FACTOR
from ...spec.lib.blur import BlurPlan
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import DEMAND, GRADIENT_BIAS, step_shift
from ..lib.blur import Blur
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate, smaller
from ..lib.ram import Ram
from ..ports import window, zone_flow
from .duty_step import DutyStep, gradient_shape

# Clocks from a zone leaving the blur until each of these is in its register.
_ADDED = 1  # what the blur added to the gradient, and the gradient's negative part
_EXTRA = _ADDED + 1  # the part of that addition which counts twice
_GRADIENT = _EXTRA + 1  # the whole addition
_ENTRY = _GRADIENT + 1  # the entry for the RAM: the added light, and the extra step of the duty


class Tail(wiring.Component):
    """Blurs the duties and the gradients once per frame, and stores what the blur adds to each.

    It also stores each LED's effective duty, from which the solver gathers the light. That is the
    duty as of the LED's last step, plus the light that the blur added.

    Members
    -------
    sent : In(zone_flow(panel))
        Every LED's duty, as the solver sends it at the end of a frame.
    gradients : In(ArrayLayout(gradient_shape(plan), colours))
        The gradient of the LED on `sent`.
    busy : Out(1)
        High from the first duty on `sent` until the blur's last result is stored.
    clearing : In(1)
        Makes the additions read as zero until the next `sent`.
    led : In(range(zones))
        The LED that `DutyStep` is reading.
    tail_step : Out(ArrayLayout(16, colours))
        The extra step of that LED's duty, `DutyStep.lead` clocks after `led`.
    stepped : In(zone_flow(panel))
        That LED's new duty, a further `DutyStep.latency` clocks later.
    effective : In(window(zones, ArrayLayout(16, colours)))
        A read port for the effective duties, with the latency of a RAM.
    """

    def __init__(self, panel: Panel, plan: SolverPlan, tail: BlurPlan, block: Block) -> None:
        self._panel, self._plan = panel, plan
        self.blur = Blur(tail, block, 2 * panel.colours)
        super().__init__(
            {
                "sent": In(zone_flow(panel)),
                "gradients": In(data.ArrayLayout(gradient_shape(plan), panel.colours)),
                "busy": Out(1),
                "clearing": In(1),
                "led": In(range(panel.zones)),
                "tail_step": Out(data.ArrayLayout(DUTY.bits, panel.colours)),
                "stepped": In(zone_flow(panel)),
                "effective": In(window(panel.zones, data.ArrayLayout(DUTY.bits, panel.colours))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, colours, zones, blur = Module(), self._panel.colours, self._panel.zones, self.blur
        entry = data.StructLayout({"light": signed(DUTY.bits + 2), "tail_step": DUTY.bits})
        entries = Signal(data.ArrayLayout(entry, colours), reset_less=True)
        m.submodules.blur = blur
        m.submodules.added = added = Ram(entries.shape(), zones)

        blurred = Signal()
        stores = delay_flag(m, blur.o.valid, _ENTRY)
        zone, last_zone = count(m, stores, zones, "zone")
        m.d.sync += [
            blur.i.valid.eq(self.sent.valid),
            blurred.eq((blurred | self.sent.valid) & ~self.clearing),
            self.busy.eq(self.sent.valid | self.busy & ~(stores & last_zone)),
        ]
        m.d.comb += [*added.write(zone, entries, stores), added.read_addr.eq(self.led)]
        stored = Signal.like(entries, name="stored", reset_less=True)
        m.d.sync += stored.eq(Mux(blurred, added.read_data, 0))

        m.submodules.effective_duties = effective_duties = Ram(self.effective.data.shape(), zones)
        written = Signal.like(self.effective.data, name="written", reset_less=True)
        # The write follows `stepped` by two clocks: one to add the light, and one to saturate.
        led = delay(m, self.led, DutyStep.lead + DutyStep.latency + 2)
        m.d.comb += [
            *effective_duties.write(led, written, delay_flag(m, self.stepped.valid, 2)),
            effective_duties.read_addr.eq(self.effective.addr),
            self.effective.data.eq(effective_duties.read_data),
        ]

        to_step = DUTY.shift - DEMAND.shift - step_shift(self._plan)
        for colour in range(colours):
            scaled_gradient = self.gradients[colour].shift_right(
                FACTOR.shift + self._plan.share_bits
            )
            duty, gradient = colour, colours + colour  # the blur's channels
            light = delay(m, blur.o.payload[duty] - blur.unblurred[duty], _GRADIENT)
            gradient_added = clocked(
                m, blur.o.payload[gradient] - blur.unblurred[gradient], "gradient_added"
            )
            leakage_gradient = clocked(
                m, saturate(GRADIENT_BIAS - blur.unblurred[gradient], DUTY.bits), "leakage_gradient"
            )
            extra = clocked(m, smaller(gradient_added, leakage_gradient), "extra")
            tail_step = clocked(m, delay(m, gradient_added, _EXTRA - _ADDED) + extra).shift_left(
                to_step
            )
            effective_duty = clocked(
                m, self.stepped.payload[colour] + delay(m, stored[colour].light, DutyStep.latency)
            )
            m.d.sync += [
                blur.i.payload[duty].eq(self.sent.payload[colour]),
                blur.i.payload[gradient].eq(
                    saturate(scaled_gradient + GRADIENT_BIAS, EMITTED.bits)
                ),
                entries[colour].light.eq(light),
                entries[colour].tail_step.eq(saturate(tail_step, DUTY.bits)),
                written[colour].eq(saturate(effective_duty, DUTY.bits)),
            ]
            m.d.comb += self.tail_step[colour].eq(stored[colour].tail_step)
        return m
