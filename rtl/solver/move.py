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
    PULL,
    move_shift,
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
_FORCE = 1
_PRODUCTS = _FORCE + MULTIPLY_CLOCKS
_KICKED = _PRODUCTS + 1
_MOVED = _KICKED + 2


def force_shape(plan: SolverPlan) -> Any:
    """A sum of net pulls through the spread, with two bits to spare for uneven windows."""
    return signed(PULL.bits + FACTOR.bits + plan.share_bits + 2)


class Move(wiring.Component):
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
    latency = _MOVED

    def __init__(self, panel: Panel, plan: SolverPlan) -> None:
        self._panel, self._plan = panel, plan
        super().__init__(
            {
                "led": In(range(panel.zones)),
                "gathers": In(1),
                "duties": In(window(panel.zones, data.ArrayLayout(DUTY.bits, panel.colours))),
                "duty": Out(data.ArrayLayout(DUTY.bits, panel.colours)),
                "force": Out(data.ArrayLayout(force_shape(plan), panel.colours)),
                "push": In(data.ArrayLayout(DUTY.bits, panel.colours)),
                "change": In(flow(data.ArrayLayout(force_shape(plan), panel.colours))),
                "o": Out(zone_flow(panel)),
                "clearing": In(1),
                "price": In(PULL.bits),
                "kick": In(RATE.bits),
                "ceiling": In(DUTY.bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entry = data.StructLayout({"duty": DUTY.bits, "force": force_shape(self._plan)})
        layout = data.ArrayLayout(entry, self._panel.colours)
        m.submodules.leds = leds = Ram(layout, self._panel.zones)
        olds, news = clocked(m, leds.read_data, "old"), Signal(layout, reset_less=True)
        clearing = delay_flag(m, self.clearing, self.lead + _MOVED - 1)

        for colour, (old, new) in enumerate(zip(olds, news, strict=True)):
            change = self.change.payload[colour]
            force = clocked(m, (old.force + change)[: len(change)].as_signed(), "force")
            m.d.sync += [
                new.duty.eq(Mux(clearing, 0, self._moved(m, colour, old.duty, force, change))),
                new.force.eq(Mux(clearing, 0, delay(m, force, _MOVED - 1 - _FORCE))),
            ]
            m.d.comb += [
                self.duty[colour].eq(old.duty),
                self.force[colour].eq(old.force),
                self.o.payload[colour].eq(new.duty),
            ]

        m.d.sync += self.o.valid.eq(delay_flag(m, self.change.valid, _MOVED - 1) | clearing)
        m.d.comb += [
            leds.read_addr.eq(Mux(self.gathers, self.duties.addr, self.led)),
            self.duties.data.eq(Cat(led.duty for led in leds.read_data)),
            *leds.write(delay(m, self.led, self.lead + _MOVED), news, self.o.valid),
        ]
        return m

    def _moved(self, m: Module, colour: int, duty: Value, force: Value, change: Value) -> Value:
        """The new duty, a clock before _MOVED. `force` comes at _FORCE."""
        to_pull, shift = FACTOR.shift + self._plan.share_bits, move_shift(self._plan)
        leap = saturate_signed(change.shift_right(to_pull - KICK_FRACTION), KICK_BITS)
        kick = multiply(m, clocked(m, leap, "leap"), self.kick)
        dark = duty <= PRICE_OFFSET // ((1 << DARK_SLOPE_BITS) - 1)
        paid_for = Mux(dark, duty.shift_left(DARK_SLOPE_BITS), duty + PRICE_OFFSET)
        paid_for = clocked(m, paid_for[: (DUTY.max + PRICE_OFFSET).bit_length()], "paid_for")
        cost = multiply(m, paid_for, self.price)[PULL.shift + 1 + shift :]

        push = force.shift_right(to_pull + PULL.shift + shift - DUTY.shift)
        start = duty + self.push[colour] if self._plan.tail else duty
        pushed = delay(m, delay(m, start, _FORCE) + push, _PRODUCTS - _FORCE)
        kicked = clocked(m, pushed + kick.shift_right(RATE.shift) + kick[RATE.shift - 1], "kicked")
        half = delay(m, (duty + 1)[1:], _PRODUCTS)
        cost = clocked(m, Mux(cost < half, cost[: len(half)] + 1, half), "cost")
        moved = clocked(m, kicked - cost, "moved")
        if self._panel.boost.zone_limit:
            return Mux(moved > self.ceiling, self.ceiling, Mux(moved[-1], 0, moved[: DUTY.bits]))
        return saturate(moved, DUTY.bits)
