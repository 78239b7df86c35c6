"""The solver's primal half: each LED's force and duty."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY, FACTOR, RATE
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import (
    DARK_SLOPE_BITS,
    KICK_BITS,
    KICK_FRACTION,
    PRICE_OFFSET,
    DEMAND,
    step_shift,
)
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    delay,
    delay_flag,
    multiply,
    saturate,
    saturate_signed,
)
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow, window, zone_flow

# Clocks from a change of force until the new force is there, the kick and the cost, the duty with
# its push and kick, and the new duty.
_GRADIENT = 1
_PRODUCTS = _GRADIENT + MULTIPLY_CLOCKS
_KICKED = _PRODUCTS + 1
_STEPPED = _KICKED + 2


def gradient_shape(plan: SolverPlan) -> Any:
    """A sum of net pulls through the spread, with two bits to spare for uneven windows."""
    return signed(DEMAND.bits + FACTOR.bits + plan.share_bits + 2)


class DutyStep(wiring.Component):
    """Keeps the forces and the duties, and moves them.

    Members
    -------
    led : the LED to read. Its `duty` and `force` follow by `lead` clocks, as does any `change`.
    gathers, duties : while `gathers`, another LED is read in its place, as from a RAM.
    change : of that LED's force. The duty moves.
    push : beside `change`, a further step of the duty.
    o : the moved duties, `latency` clocks after `change`.
    clearing : zero the force and the duty of `led`. That comes out on `o` too.
    price, kick : the settings.
    ceiling : with limits on each LED's heat, the highest duty.
    """

    lead = READ_CLOCKS + 1
    latency = _STEPPED

    def __init__(self, panel: Panel, plan: SolverPlan) -> None:
        self._panel, self._plan = panel, plan
        super().__init__(
            {
                "led": In(range(panel.zones)),
                "gathering": In(1),
                "duties": In(window(panel.zones, data.ArrayLayout(DUTY.bits, panel.colours))),
                "duty": Out(data.ArrayLayout(DUTY.bits, panel.colours)),
                "gradient": Out(data.ArrayLayout(gradient_shape(plan), panel.colours)),
                "tail_step": In(data.ArrayLayout(DUTY.bits, panel.colours)),
                "change": In(flow(data.ArrayLayout(gradient_shape(plan), panel.colours))),
                "o": Out(zone_flow(panel)),
                "clearing": In(1),
                "price": In(DEMAND.bits),
                "kick": In(RATE.bits),
                "ceiling": In(DUTY.bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry = data.StructLayout({"duty": DUTY.bits, "gradient": gradient_shape(self._plan)})
        layout = data.ArrayLayout(entry, self._panel.colours)
        m.submodules.leds = leds = Ram(layout, self._panel.zones)
        old_entries, new_entries = clocked(m, leds.read_data, "old"), Signal(layout, reset_less=True)
        clearing = delay_flag(m, self.clearing, self.lead + _STEPPED - 1)

        for colour, (old, new) in enumerate(zip(old_entries, new_entries, strict=True)):
            change = self.change.payload[colour]
            gradient = clocked(m, (old.gradient + change)[: len(change)].as_signed(), "gradient")
            m.d.sync += [
                new.duty.eq(Mux(clearing, 0, self._stepped(m, colour, old.duty, gradient, change))),
                new.gradient.eq(Mux(clearing, 0, delay(m, gradient, _STEPPED - 1 - _GRADIENT))),
            ]
            m.d.comb += [
                self.duty[colour].eq(old.duty),
                self.gradient[colour].eq(old.gradient),
                self.o.payload[colour].eq(new.duty),
            ]

        m.d.sync += self.o.valid.eq(delay_flag(m, self.change.valid, _STEPPED - 1) | clearing)
        m.d.comb += [
            leds.read_addr.eq(Mux(self.gathering, self.duties.addr, self.led)),
            self.duties.data.eq(Cat(led.duty for led in leds.read_data)),
            *leds.write(delay(m, self.led, self.lead + _STEPPED), new_entries, self.o.valid),
        ]
        return m

    def _stepped(self, m: Module, colour: int, duty: Value, gradient: Value, change: Value) -> Value:
        """The new duty, a clock before _MOVED. `force` comes at _FORCE."""
        to_demand, shift = FACTOR.shift + self._plan.share_bits, step_shift(self._plan)
        limited_change = saturate_signed(change.shift_right(to_demand - KICK_FRACTION), KICK_BITS)
        kick = multiply(m, clocked(m, limited_change, "limited_change"), self.kick)
        dark = duty <= PRICE_OFFSET // ((1 << DARK_SLOPE_BITS) - 1)
        price_factor = Mux(dark, duty.shift_left(DARK_SLOPE_BITS), duty + PRICE_OFFSET)
        price_factor = clocked(m, price_factor[: (DUTY.max + PRICE_OFFSET).bit_length()], "price_factor")
        charge = multiply(m, price_factor, self.price)[DEMAND.shift + 1 + shift :]

        gradient_step = gradient.shift_right(to_demand + DEMAND.shift + shift - DUTY.shift)
        start = duty + self.tail_step[colour] if self._plan.tail else duty
        advanced = delay(m, delay(m, start, _GRADIENT) + gradient_step, _PRODUCTS - _GRADIENT)
        kicked = clocked(m, advanced + kick.shift_right(RATE.shift) + kick[RATE.shift - 1], "kicked")
        half = delay(m, (duty + 1)[1:], _PRODUCTS)
        charge = clocked(m, Mux(charge < half, charge[: len(half)] + 1, half), "charge")
        stepped = clocked(m, kicked - charge, "stepped")
        if self._panel.boost.zone_limit:
            return Mux(stepped > self.ceiling, self.ceiling, Mux(stepped[-1], 0, stepped[: DUTY.bits]))
        return saturate(stepped, DUTY.bits)
