"""Video timing and a moving test picture."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...spec.panel import Panel
from ...spec.timing import Timing
from ...spec.video.generator import BAR_LEVEL, STAR_LEVEL, Bounce, layout
from ..lib.pipeline import clocked, count, delay, delay_flag
from ..lib.raster import present_lanes
from ..ports import beat

_PAINT_CLOCKS = 3


class VideoGenerator(wiring.Component):
    """Generates endless video in the mode `timing`, starting at the vertical sync before frame 0.

    The edges of the vertical sync coincide with the leading edge of a horizontal sync.

    Members
    -------
    o : Out(beat(panel))
        Colour bars, a starry sky and a grey ramp, with a bouncing white box.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.panel, self.timing = panel, timing
        super().__init__({"o": Out(beat(panel))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        t = self.timing
        across = _Axis(m, Const(1), (t.h_sync, t.h_back, t.h_active, t.h_front))
        down = _Axis(m, across.ends, (t.v_sync, t.v_back, t.v_active, t.v_front))
        valid = across.active & down.active
        x, last = count(m, valid, t.h_active, "x")
        y, _ = count(m, across.ends & down.active, t.v_active, "y")

        shown = present_lanes(self.panel, valid, last)

        def sync(level: Value, high: bool) -> Value:
            return delay_flag(m, level, _PAINT_CLOCKS) ^ (not high)

        m.d.comb += [
            self.o.pixels.eq(self._paint(m, x, y, shown, clocked(m, across.ends & down.ends))),
            self.o.valid.eq(delay_flag(m, valid, _PAINT_CLOCKS)),
            self.o.first.eq(delay_flag(m, valid & (x == 0) & (y == 0), _PAINT_CLOCKS)),
            self.o.last.eq(delay_flag(m, valid & last, _PAINT_CLOCKS)),
            self.o.hsync.eq(sync(across.sync, t.hsync_high)),
            self.o.vsync.eq(sync(down.sync, t.vsync_high)),
        ]
        return m

    def _paint(self, m: Module, column: Value, y: Value, shown: Value, next_frame: Value) -> Value:
        """Beat `column` of line `y`, _PAINT_CLOCKS later. Lanes that are not `shown` are black."""
        panel, plan = self.panel, layout(self.panel)
        bits, shift = panel.lcd.bits, plan.star_shift

        def grey(code: Any) -> Value:
            return Cat((code | Const(0, bits))[:bits] for _ in range(3))

        def in_box(position: Value, edge: Value) -> Value:
            return clocked(m, clocked(m, (position - edge).as_unsigned()) < plan.box)

        left, top = _bounce(m, plan.across, next_frame), _bounce(m, plan.down, next_frame)
        box_line, shown = in_box(y, top), delay(m, shown, 2)
        bar_line = clocked(m, y < plan.band)
        ramp_line = clocked(m, y >= panel.lcd.height - plan.band)
        star_y = Cat(y, Const(0, shift + 1))[: shift + 1]
        star_line = clocked(m, star_y[:shift] == 1 << shift >> 1)

        beat_before, lanes = clocked(m, column), []
        for lane in range(panel.lanes):
            within = Const(lane, range(panel.lanes))
            x = Cat(within, beat_before)
            star = star_line & (x[: shift + 1] == clocked(m, star_y))
            bar = ~x[plan.bar_shift :]
            bars = Cat(Mux(bar[n], Const(panel.code(BAR_LEVEL), bits), 0) for n in (1, 2, 0))
            ramp = grey(x.shift_left(bits - 2 - plan.ramp_shift))
            sky = grey(Mux(star, panel.code(STAR_LEVEL), 0))
            backdrop = clocked(m, Mux(bar_line, bars, Mux(ramp_line, ramp, sky)))
            box = box_line & in_box(Cat(within, column), left)
            lanes.append(Mux(shown[lane], Mux(box, grey(panel.max_code), backdrop), 0))
        return clocked(m, Cat(lanes))


class _Axis:
    """Steps through sync, back porch, active part and front porch, whose lengths are given."""

    def __init__(self, m: Module, advance: Value, lengths: Sequence[int]) -> None:
        sync_end, start, end, total = accumulate(lengths)
        position, self.ends = count(m, advance, total, "position")
        self.sync, self.active = Signal(init=1), Signal()
        with m.If(advance):
            m.d.sync += [
                self.sync.eq(self.ends | self.sync & (position != sync_end - 1)),
                self.active.eq((position == start - 1) | self.active & (position != end - 1)),
            ]


def _bounce(m: Module, bounce: Bounce, advance: Value) -> Signal:
    position, returning = Signal(range(bounce.step * bounce.frames + 1)), Signal()
    _, turns = count(m, advance, bounce.frames, "travelled")
    with m.If(advance):
        m.d.sync += [
            position.eq(position + Mux(returning, -bounce.step, bounce.step)),
            returning.eq(returning ^ turns),
        ]
    return position
