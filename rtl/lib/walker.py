"""The address generator for a kernel: the LEDs and the weights in each point's window."""

from typing import Any

import numpy as np
from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.lib.kernel import Axis, Kernel, Variants
from .pipeline import clocked, count, delay_flag
from .ram import READ_CLOCKS, rom

SEEK_CLOCKS = 1 + READ_CLOCKS


class _Bouncer:
    """A position along one axis that is reflected at the side walls, as the light is.

    `origin` and `weights` come from ROMs: where a group's window starts, and its weights' address.
    """

    def __init__(self, m: Module, axis: Axis, group: Value, stride: int, phase_size: int) -> None:
        self._stride, self._top = stride, (axis.leds - 1) * stride
        self.position = Signal(range(self._top + 1), reset_less=True)
        self.down = Signal(reset_less=True)

        first = axis.window[:, 0]
        down = (first > axis.window[:, -1]) ^ (axis.fold(first) != first % (2 * axis.leds))
        self.origin = Signal(len(self.position) + 1)
        m.d.comb += self.origin.eq(rom(m, (axis.fold(first) * stride << 1) + down, group))
        self.weights = rom(m, axis.phase * phase_size, group)

    def load(self, origin: Value) -> list[Any]:
        return [self.down.eq(origin[0]), self.position.eq(origin[1:])]

    @property
    def at_wall(self) -> Value:
        return Mux(self.down, self.position == 0, self.position == self._top)

    def step(self) -> list[Any]:
        at_wall = self.at_wall
        moved = self.position + Mux(self.down, -self._stride, self._stride)
        return [
            self.down.eq(self.down ^ at_wall),
            self.position.eq(Mux(at_wall, self.position, moved)),
        ]


class _Walls:
    """Counts the side walls between a `_Bouncer`'s tap and the panel.

    `met` rises by one at each wall along the walk, and `between[met]` is the number wanted. The
    count at a window's start, `origin`, comes from a ROM.
    """

    def __init__(self, m: Module, axis: Axis, group: Value) -> None:
        along = np.where(axis.window[:, :1] > axis.window[:, -1:], -axis.walls, axis.walls)
        self.met = Signal(range(np.ptp(along) + 1), reset_less=True)
        self.between = np.abs(np.arange(1 << len(self.met)) + along.min())
        self.origin = rom(m, along[:, 0] - along.min(), group)


class Walker(wiring.Component):
    """Steps through the window of one group of points after another, at one tap per clock.

    Members
    -------
    go : In(1)
        Starts the next group in raster order. Its first tap comes `latency` clocks later. Pulses
        must be at least `kernel.period` apart.
    seek : In(1)
        Between two rows of groups, go on with `row`. The next `go` must wait SEEK_CLOCKS.
    row : In(range(kernel.y.groups))
        The row for `seek`.
    row_ends, ends : Out(1)
        The group that the next `go` starts is the last of its row, and the last of all.
    led : Out(range(LEDs))
        The tap's LED.
    weight : Out(range(rows of the table))
        The address of the tap's weights.
    lit : Out(1)
        Low for a tap beyond a black side wall of an irregular backlight, which must be skipped.
    valid : Out(1)
        High with each tap.
    last : Out(1)
        High with a window's last tap.
    """

    latency = 2

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        super().__init__(
            {
                "go": In(1),
                "seek": In(1),
                "row": In(range(kernel.y.groups)),
                "row_ends": Out(1),
                "ends": Out(1),
                "led": Out(range(kernel.y.leds * kernel.x.leds)),
                "weight": Out(range(kernel.weights.size // kernel.parallelism)),
                "lit": Out(1, init=1),
                "valid": Out(1),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, kernel = Module(), self._kernel
        column, row_ends = count(m, self.go, kernel.x.groups, "column")
        row, last_row = count(m, self.go & row_ends, kernel.y.groups, "row")
        with m.If(self.seek):
            m.d.sync += [row.eq(self.row), last_row.eq(self.row == kernel.y.groups - 1)]
        x = _Bouncer(m, kernel.x, column, 1, kernel.taps)
        y = _Bouncer(m, kernel.y, row, kernel.x.leds, kernel.taps * kernel.weights.shape[1])

        walking, row_origin = Signal(), Signal.like(x.origin, reset_less=True)
        weight = Signal.like(self.weight, reset_less=True)
        _, x_ends = count(m, walking, kernel.x.taps, "x_tap")
        _, y_ends = count(m, walking & x_ends, kernel.y.taps, "y_tap")
        last = walking & x_ends & y_ends
        m.d.sync += walking.eq(self.go | walking & ~last)
        with m.If(self.go):
            m.d.sync += [*x.load(x.origin), *y.load(y.origin), row_origin.eq(x.origin)]
            m.d.sync += weight.eq(x.weights + y.weights)
        with m.Elif(walking):
            m.d.sync += weight.eq(weight + 1)
            with m.If(x_ends):
                m.d.sync += [*x.load(row_origin), *y.step()]
            with m.Else():
                m.d.sync += x.step()

        address: Value = weight
        if kernel.variants:
            address += self._variant(m, kernel.variants, (y, x), (row, column), x_ends)
        m.d.comb += [
            self.row_ends.eq(row_ends),
            self.ends.eq(row_ends & last_row),
            self.led.eq(clocked(m, y.position + x.position)),
            self.weight.eq(clocked(m, address)),
            self.valid.eq(delay_flag(m, walking, 1)),
            self.last.eq(delay_flag(m, last, 1)),
        ]
        return m

    def _variant(
        self,
        m: Module,
        variants: Variants,
        bouncers: tuple[_Bouncer, _Bouncer],
        groups: tuple[Value, Value],
        x_ends: Value,
    ) -> Value:
        """The address at which the present tap's variant starts in the table. Drives `lit`."""
        kernel, (y, x), (row, column) = self._kernel, bouncers, groups
        side, walls, met = Cat(), np.zeros(1, int), Cat()
        if variants.sides > 1:
            odd_row = Signal(reset_less=True)
            first_is_odd = rom(m, kernel.y.fold(kernel.y.window[:, 0]) % 2, row)
            with m.If(self.go):
                m.d.sync += odd_row.eq(first_is_odd)
            with m.Elif(x_ends):
                m.d.sync += odd_row.eq(odd_row ^ ~y.at_wall)
            side = odd_row ^ x.down
        if variants.black or variants.walls > 1:
            down, across = _Walls(m, kernel.y, row), _Walls(m, kernel.x, column)
            row_origin = Signal.like(across.met, reset_less=True)
            with m.If(self.go):
                m.d.sync += down.met.eq(down.origin)
                m.d.sync += [across.met.eq(across.origin), row_origin.eq(across.origin)]
            with m.Elif(x_ends):
                m.d.sync += [down.met.eq(down.met + y.at_wall), across.met.eq(row_origin)]
            with m.Else():
                m.d.sync += across.met.eq(across.met + x.at_wall)
            walls, met = np.add.outer(down.between, across.between), Cat(across.met, down.met)
        if variants.black:
            m.d.comb += self.lit.eq(
                clocked(m, Cat((walls.ravel() == 0).tolist()).bit_select(met, 1))
            )
        size = kernel.weights.size // kernel.parallelism // variants.count
        starts = variants.index(np.arange(variants.sides), walls.reshape(-1, 1)) * size
        return Array(starts.ravel().tolist())[Cat(side, met)]
