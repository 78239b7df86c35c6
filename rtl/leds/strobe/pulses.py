"""The strobe's waveform: one gain in each tick."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.leds.strobe import CALM_FRAMES, FADE_BITS, GAIN, LARGE_CHANGE_BITS, SHARE, StrobePlan
from ...lib.pipeline import MULTIPLY_CLOCKS, clocked, delay_flag, multiply, smaller

_RESIZE_CLOCKS = 5
"""From a tick until the limit on the window follows from the length that it has measured."""


class Pulses(wiring.Component):
    """Opens a window for each frame, with a pulse at its centre, and measures frame and raster.

    A window that is still open when the next frame begins runs to its end first. Without frames the
    gain is steady, so nothing that happens to the video can hold a pulse on.

    Members
    -------
    tick : In(1)
        A pulse at the start of each tick.
    begins : In(1)
        A pulse at a frame's first pixel.
    finished : In(1)
        That frame's last line has passed.
    share : In(SHARE.bits)
        The register `strobe.share`. It must hold from `tick` for `latency` clocks.
    gain : Out(GAIN.bits)
        This tick's gain, from `latency` clocks after `tick`.
    window : Out(range(plan.steady + 1))
        The ticks in the latest frame's window.
    scan : Out(range(plan.steady + 1))
        The ticks that the raster takes.
    """

    latency = _RESIZE_CLOCKS + 2 + MULTIPLY_CLOCKS + 2

    def __init__(self, plan: StrobePlan) -> None:
        self._plan = plan
        super().__init__(
            {
                **dict.fromkeys(("tick", "begins", "finished"), In(1)),
                "share": In(SHARE.bits),
                "gain": Out(GAIN.bits),
                **dict.fromkeys(("window", "scan"), Out(range(plan.steady + 1))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, started = Module(), Signal()
        m.d.sync += started.eq(self.begins | started & ~self.tick)
        opens = delay_flag(m, self.tick & started, _RESIZE_CLOCKS)
        age, length, earlier = self._measure(m, started)
        self._resize(m, opens, length, earlier)

        # Steady light is a series of windows of one tick. `place` is the distance from the window's
        # centre to this tick's, in half ticks, and falls from `size` - 1 to 1 - `size`.
        owed, size = Signal(), Signal.like(self.window, name="size", init=1)
        place = Signal(range(-self._plan.steady, self._plan.steady), name="place")
        steps, ended = delay_flag(m, self.tick, _RESIZE_CLOCKS + 1), clocked(m, place + size == 1)
        # A window that had to wait for the last one still ends on time.
        beyond_first = self.window - age
        following = Mux(owed & ~beyond_first[-1], beyond_first[:-1], 0)
        with m.If(opens):
            m.d.sync += owed.eq(1)
        with m.If(steps & ended):
            m.d.sync += [owed.eq(0), size.eq(following + 1), place.eq(following)]
        with m.Elif(steps):
            m.d.sync += place.eq(place - 2)

        # The pulse is `width` SHAREs of a tick long, and this tick has the part that reaches it.
        width, inner = multiply(m, size, self.share), clocked(m, abs(place) - 1, "inner")
        covered = clocked(m, Mux(inner[-1], width << 1, width - (inner << SHARE.shift)), "covered")
        full = covered[GAIN.shift : -1].any()
        m.d.sync += self.gain.eq(Mux(covered[-1], 0, Mux(full, GAIN.one, covered[: GAIN.shift])))
        return m

    def _measure(self, m: Module, started: Value) -> tuple[Signal, Signal, Signal]:
        """Time rasters and frames. Returns this frame's age, and the last two frames' lengths."""
        steady, scanning = self._plan.steady, Signal()
        age, length, earlier = (
            Signal.like(self.window, name=name, init=steady)
            for name in ("age", "length", "earlier")
        )
        # A steady raster measures either of two neighbouring values, which must not move the rows.
        differs = clocked(m, (self.scan - age)[1:].any(), "differs")
        with m.If(self.tick):
            m.d.sync += scanning.eq(started | scanning & ~self.finished)
            with m.If(scanning & (started | self.finished) & differs):
                m.d.sync += self.scan.eq(age)
            with m.If(started):
                m.d.sync += [age.eq(1), length.eq(age), earlier.eq(length)]
            with m.Elif(age != steady):
                m.d.sync += age.eq(age + 1)
        return age, length, earlier

    def _resize(self, m: Module, opens: Value, length: Signal, earlier: Signal) -> None:
        """Move the window towards its limit. It grows slowly, unless the rate is steady."""
        plan, bits = self._plan, len(length)
        change, calm = clocked(m, abs(length - earlier)[:bits], "change"), Signal(bits)
        m.d.sync += calm.eq(plan.windows[0])
        for bit in range(bits):
            with m.If(change[bit]):
                m.d.sync += calm.eq(plan.windows[bit + 1])
        fading = clocked(m, (plan.steady - length)[:bits] << FADE_BITS, "fading")
        most = clocked(m, smaller(calm, clocked(m, smaller(length, fading)[:bits])), "most")
        room = clocked(m, most - self.window, "room")
        earlier_calm = Signal(CALM_FRAMES - 1)
        calm_frames = Cat(~change[1:].any(), earlier_calm)
        growth = Mux(calm_frames.all() & (room > plan.stride), plan.stride, 1)
        loss = Mux(change[LARGE_CHANGE_BITS:].any(), room >> 1, room >> 3)
        with m.If(opens):
            m.d.sync += earlier_calm.eq(calm_frames)
        with m.If(opens & (fading == 0)):
            m.d.sync += self.window.eq(0)
        with m.Elif(opens & room[1:].any()):  # it stops a tick short, so that it then holds still
            m.d.sync += self.window.eq(self.window + Mux(room[-1], loss, growth))
