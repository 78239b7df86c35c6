"""The solver's primal step: updates each LED's gradient, and moves its duty along it."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY, FACTOR, RATE
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import (
    DARK_SLOPE_BITS,
    DEMAND,
    KICK_BITS,
    KICK_FRACTION,
    PRICE_OFFSET,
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
from ..lib.presence import has_led
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow, window, zone_flow

# Clocks from `change` until each of these is in its register.
_GRADIENT = 1  # the new gradient, and the multipliers' operands
_PRODUCTS = _GRADIENT + MULTIPLY_CLOCKS  # the kick and the charge, as they leave the multipliers
_KICKED = _PRODUCTS + 1  # the duty plus its gradient step and kick; the limited charge
_STEPPED = _KICKED + 2  # their difference, and a clock later the clamped new duty


def gradient_shape(plan: SolverPlan) -> Any:
    """The shape of a gradient, which is a sum of net demands times the PSF's weights.

    It has two spare bits, because on an uneven grid some LEDs collect more weight than others.
    """
    return signed(DEMAND.bits + FACTOR.bits + plan.share_bits + 2)


class DutyStep(wiring.Component):
    """Stores every LED's duty and gradient, and updates one LED per clock.

    The new duty is `duty + gradient step + kick - charge`, clamped to the allowed range. An absent
    LED's is 0.

    Members
    -------
    led : In(range(zones))
        The LED to read or update. It leads `duty`, `gradient` and `change` by `lead` clocks.
    gathering : In(1)
        Gives the RAM's read port to `duties` instead of `led`.
    duties : In(window(zones, ArrayLayout(16, colours)))
        A read port for the duties, with the latency of a RAM.
    duty : Out(ArrayLayout(16, colours))
        The stored duty of `led`.
    gradient : Out(ArrayLayout(gradient_shape(plan), colours))
        The stored gradient of `led`.
    tail_step : In(ArrayLayout(16, colours))
        With a long tail, an extra step of the duty, in the same clock as `change`.
    change : In(flow(ArrayLayout(gradient_shape(plan), colours)))
        The change of that LED's gradient. Each payload causes one step.
    o : Out(zone_flow(panel))
        The new duty, `latency` clocks after `change`.
    clearing : In(1)
        Zeroes the duty and the gradient of `led`. The zero duty also appears on `o`.
    price : In(17)
        The price of power, as a DEMAND.
    kick : In(9)
        The setting `kick`.
    ceiling : In(16)
        The highest duty allowed. It is used only if the panel limits each LED's heat.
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
        old_entries, new_entries = (
            clocked(m, leds.read_data, "old"),
            Signal(layout, reset_less=True),
        )
        clearing = delay_flag(m, self.clearing, self.lead + _STEPPED - 1)
        dark = clearing
        if not led_places(self._panel).complete:
            absent = ~has_led(m, self._panel, self.led)
            dark |= delay(m, absent, self.lead + _STEPPED - 1 - READ_CLOCKS)

        for colour, (old, new) in enumerate(zip(old_entries, new_entries, strict=True)):
            change = self.change.payload[colour]
            gradient = clocked(m, (old.gradient + change)[: len(change)].as_signed(), "gradient")
            m.d.sync += [
                new.duty.eq(Mux(dark, 0, self._stepped(m, colour, old.duty, gradient, change))),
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

    def _stepped(
        self, m: Module, colour: int, duty: Value, gradient: Value, change: Value
    ) -> Value:
        """One colour's new duty, a clock before _STEPPED.

        `duty` and `change` arrive at clock 0, and `gradient` at _GRADIENT.
        """
        to_demand, shift = FACTOR.shift + self._plan.share_bits, step_shift(self._plan)
        # Clocks 1 to _PRODUCTS: multiply out the kick and the charge. `dark` selects the smaller of
        # 8 x and x + 1.5 by comparing the duty with a constant.
        limited_change = saturate_signed(change.shift_right(to_demand - KICK_FRACTION), KICK_BITS)
        kick = multiply(m, clocked(m, limited_change, "limited_change"), self.kick)
        dark = duty <= PRICE_OFFSET // ((1 << DARK_SLOPE_BITS) - 1)
        price_factor = Mux(dark, duty.shift_left(DARK_SLOPE_BITS), duty + PRICE_OFFSET)
        price_factor = clocked(
            m, price_factor[: (DUTY.max + PRICE_OFFSET).bit_length()], "price_factor"
        )
        charge = multiply(m, price_factor, self.price)[DEMAND.shift + 1 + shift :]

        # Meanwhile the gradient step, which is only a shift, is added to the duty.
        gradient_step = gradient.shift_right(to_demand + DEMAND.shift + shift - DUTY.shift)
        start = duty + self.tail_step[colour] if self._plan.tail else duty
        advanced = delay(m, delay(m, start, _GRADIENT) + gradient_step, _PRODUCTS - _GRADIENT)
        # _KICKED: the kick rounds to nearest. The charge rounds up, and is at most half the duty.
        kicked = clocked(
            m, advanced + kick.shift_right(RATE.shift) + kick[RATE.shift - 1], "kicked"
        )
        half = delay(m, (duty + 1)[1:], _PRODUCTS)
        charge = clocked(m, Mux(charge < half, charge[: len(half)] + 1, half), "charge")
        stepped = clocked(m, kicked - charge, "stepped")
        # The projection: clamp the duty into its allowed range.
        if self._panel.boost.zone_limit:
            return Mux(
                stepped > self.ceiling, self.ceiling, Mux(stepped[-1], 0, stepped[: DUTY.bits])
            )
        return saturate(stepped, DUTY.bits)
