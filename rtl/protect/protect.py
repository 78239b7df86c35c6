"""The RTL of the protection stage, which is declared in spec/protect/protect.py."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY, FACTOR
from ...spec.panel import Panel
from ...spec.panel.sections.protect import Region
from ...spec.protect.protect import PROTECT_STAGE
from ...spec.protect.reach import led_pixels
from ..lib.pipeline import clocked, count, delay, delay_flag, larger, multiply, saturate, smaller
from ..lib.presence import has_led
from ..lib.ram import READ_CLOCKS, Ram, rom
from ..ports import members_of, zone_flow
from ..stage import Stage
from .ports import region_edges, reserve_port

# Clocks from a zone's duty on `i` until each of these is in a register.
_LAMP = READ_CLOCKS + 3  # its LED's place, the reach around that, the comparisons, and any of them
_BOUND = _LAMP + 1  # the LED's least duty


class Protect(Stage):
    """Raises the lamp LEDs to the duty of white, and the others to the least duty.

    The stage takes up to one zone per clock, and compares its LED's place with all regions at once.

    Members
    -------
    i : In(zone_flow(panel))
        The duties of each zone, in raster order.
    o : Out(zone_flow(panel))
        The raised duties, `cycles` clocks later.
    white : In(FACTOR.bits)
        The brightness. It must be steady from the first duty on.
    reserve : Out(reserve_port(panel))
        For the power stage. A zone's entry of `lamps` is ready when its duty is on `o`.
    regions : Out(region_edges(panel))
        The regions, EDGE_CLOCKS after their registers.
    """

    spec = PROTECT_STAGE

    cycles = _BOUND + 1

    EDGE_CLOCKS = 2

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "white": In(FACTOR.bits)}
        members |= {"reserve": Out(reserve_port(panel)), "regions": Out(region_edges(panel))}
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self.panel
        zone, _ = count(m, self.i.valid, panel.zones, "zone")
        level, least = self._duties(m)
        lamp: Value = Const(0)
        if panel.protect.regions:
            self._find_edges(m)
            lamp = self._is_lamp(m)
            m.submodules.lamps = ram = Ram(1, panel.zones)
            known = delay_flag(m, self.i.valid, _LAMP)
            m.d.comb += [
                *ram.write(count(m, known, panel.zones, "written")[0], lamp, known),
                ram.read_addr.eq(self.reserve.lamps.addr),
                self.reserve.lamps.data.eq(ram.read_data),
            ]
        present = delay(m, has_led(m, panel, zone), _LAMP - READ_CLOCKS)
        bound = clocked(m, Mux(present, Mux(lamp, level, least), 0), "bound")
        for duty, raised in zip(delay(m, self.i.payload, _BOUND), self.o.payload, strict=True):
            m.d.sync += raised.eq(larger(duty, bound))
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
            # LED correction drives a lamp LED over its level, for its own wear or a dead neighbour.
            self.reserve.level.eq(DUTY.max if panel.corrects_leds else level),
            self.reserve.least.eq(least),
        ]
        return m

    def _duties(self, m: Module) -> tuple[Value, Value]:
        """The least duty of a lamp LED, and of any other. One multiplier serves both in turn."""
        control, turn = self.control, Signal()
        m.d.sync += turn.eq(~turn)
        wanted = control.min_duty
        if self.panel.protect.regions:
            wanted = Mux(turn, clocked(m, larger(control.level, wanted)), wanted)
        duty = saturate(multiply(m, wanted, self.white)[FACTOR.shift :], DUTY.bits)
        level, least = (Signal(DUTY.bits, name=it, reset_less=True) for it in ("level", "least"))
        with m.If(turn):  # a product takes an even number of clocks
            m.d.sync += level.eq(duty)
        with m.Else():
            m.d.sync += least.eq(duty)
        return level, least

    def _find_edges(self, m: Module) -> None:
        control, lcd = members_of(self.control), self.panel.lcd
        for number, edges in enumerate(self.regions):
            x, y, width, height = (control[f"{name}_{number}"] for name in Region._fields)
            right = clocked(m, x + width, "right")
            if self.panel.lanes > 1:  # a line's last beat may have lanes beyond the picture
                right = clocked(m, smaller(right, Const(lcd.width)), "right")
            on = width.any() & height.any() & (x < lcd.width) & (y < lcd.height)
            m.d.comb += [
                edges.left.eq(x),
                edges.right.eq(right),
                edges.top.eq(y),
                edges.bottom.eq(clocked(m, y + height, "bottom")),
                edges.on.eq(clocked(m, on, "on")),
            ]

    def _is_lamp(self, m: Module) -> Value:
        """Whether the LED of the zone on `i` is within reach of a region, at clock _LAMP."""
        backlight, control, (y, x) = self.panel.backlight, self.control, led_pixels(self.panel)
        column, row_ends = count(m, self.i.valid, backlight.columns, "column")
        row, _ = count(m, self.i.valid & row_ends, backlight.rows, "row")
        # All even rows have their LEDs in the same places, and so have all odd rows.
        places = x[:2] if backlight.stagger and backlight.rows > 1 else x[:1]
        led_x = rom(m, np.transpose(places), Cat(row[: len(places) - 1], column))
        led_y = rom(m, y[:, 0], row)
        left, right = clocked(m, led_x - control.reach_x), clocked(m, led_x + control.reach_x)
        top, bottom = clocked(m, led_y - control.reach_y), clocked(m, led_y + control.reach_y)
        near = [
            clocked(m, (right >= it.left) & (left <= it.right), "in_columns")
            & clocked(m, (bottom >= it.top) & (top <= it.bottom) & it.on, "in_rows")
            for it in self.regions
        ]
        return clocked(m, Cat(near).any(), "lamp")
