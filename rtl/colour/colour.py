"""The RTL of the colour stage. spec/colour/colour.py explains its steps and depths."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Setting
from ...spec.colour.colour import (
    BANKS,
    BLACK_DEPTH,
    COLOUR_STAGE,
    DROP_BITS,
    ENTRY_BITS,
    ENTRY_SHIFT,
    MAPPED_BITS,
    MIXED_BITS,
    ROWS,
    UNITY,
)
from ...spec.formats import STOPS, to_stops
from ...spec.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, delay_flag, larger, multiply, tree
from ..lib.ram import look_up
from ..lib.transfer import ENCODE_CLOCKS, encode, logarithm, logarithm_clocks
from ..ports import TARGET_LEAD, flow, members_of, pixels, stops
from ..stage import Stage, Tap
from .linear import MIX_CLOCKS, mix
from .roll_off import BANK_CLOCKS, SHOULDER_CLOCKS, TONE_CLOCKS, Shoulder, tone_map

_Settings = dict[str, Value]

_LOG_CLOCKS = logarithm_clocks(MIXED_BITS)
_TOP_CLOCKS = 2
_REQUEST_CLOCKS = 1 + MULTIPLY_CLOCKS + 1
_DEPTH_CLOCKS = 2


class Colour(Stage):
    """Decodes, converts and tone-maps each pixel, with no rounding to codes between the steps.

    The matrix works in linear light. Every later step scales the three channels alike, so it works
    only on the depth of the largest channel, and the other two keep their distance from it in
    stops.

    The stage takes one beat per clock. Codes go through even when they are not valid and during a
    restart, because the bypass takes its pixels from here.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video's codes.
    o : Out(flow(pixels(panel)))
        The light as codes, for the stages that measure it, `latency` clocks later.
    start : In(1)
        A pulse before each frame. With look-ahead, it passes the settings on from `ahead_i` to `i`.
    target : Out(stops(panel))
        The same light in STOPS, for compensation, TARGET_LEAD clocks before `o`.
    drop : In(DROP_BITS)
        How far peak boost lowers the peak, in STOPS. It must be steady while a frame streams.
    protected : In(panel.lanes)
        With peak boost and protected regions only: the pixels that keep the full peak,
        `protected_lag` clocks after their beat on `i`.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, on the same beats. New settings apply to it first.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i`, converted.
    """

    spec = COLOUR_STAGE

    def __init__(self, panel: Panel) -> None:
        self._lowers = panel.boosts
        self._roll_off = TONE_CLOCKS + SHOULDER_CLOCKS * self._lowers
        self.latency = BANK_CLOCKS + MIX_CLOCKS + _LOG_CLOCKS + _REQUEST_CLOCKS + self._roll_off
        self.latency += _DEPTH_CLOCKS + ENCODE_CLOCKS
        members = {"i": In(flow(pixels(panel))), "o": Out(flow(pixels(panel))), "start": In(1)}
        members |= {"target": Out(stops(panel)), "drop": In(DROP_BITS)}
        self.protected_lag = BANK_CLOCKS + MIX_CLOCKS + _LOG_CLOCKS + _REQUEST_CLOCKS + TONE_CLOCKS
        self._protects = self._lowers and bool(panel.protect.regions)
        if self._protects:
            members["protected"] = In(panel.lanes)
        if panel.video.look_ahead:
            members |= {"ahead_i": In(pixels(panel)), "ahead_o": Out(pixels(panel))}
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {self.block.name: Tap(self.o, self.panel.beats)}

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), members_of(self.control)
        shoulder = Shoulder.of(m, self.drop) if self._lowers else None
        settings = {setting.name: control[setting.name] for setting in self.block.all(Setting)}
        protected = list(self.protected) if self._protects else [None] * self.panel.lanes
        if self.panel.video.look_ahead:
            for source, sink, flag in zip(self.ahead_i, self.ahead_o, protected, strict=True):
                self._encode(m, self._depths(m, source, settings, shoulder, flag), sink)
            settings = self._previous_settings(m, settings)
        lanes = zip(self.i.payload, self.o.payload, self.target, protected, strict=True)
        for source, sink, lights, flag in lanes:
            depths = self._depths(m, source, settings, shoulder, flag)
            self._encode(m, depths, sink)
            for depth, light in zip(depths, lights, strict=True):
                late = delay(m, depth, ENCODE_CLOCKS - 1 - TARGET_LEAD)
                m.d.comb += light.eq(clocked(m, Mux(late[-2:].all(), 0, int(to_stops(1)) - late)))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _previous_settings(self, m: Module, settings: _Settings) -> _Settings:
        """The previous frame's settings, or the present ones if there was no such frame."""
        started, held = Signal(), {}
        with m.If(self.start):
            m.d.sync += started.eq(1)
        for name, setting in settings.items():
            last = Signal.like(setting, name=f"last_{name}", reset_less=True)
            held[name] = Signal.like(setting, name=f"held_{name}", reset_less=True)
            with m.If(self.i.valid):
                m.d.sync += last.eq(setting)
            with m.If(self.start | ~started):
                m.d.sync += held[name].eq(Mux(self.start, last, setting))
        return dict(held)

    def _read(self, m: Module, name: str, settings: _Settings, address: Value) -> Value:
        """An entry of the bank that is in use, BANK_CLOCKS later."""
        names, ports = [f"{name}_{bank}" for bank in BANKS], members_of(self.control)
        first, second = (look_up(m, self.block.table(it), ports[it], address) for it in names)
        return clocked(m, Mux(settings["bank"], second, first), name)

    def _depths(
        self,
        m: Module,
        pixel: Any,
        settings: _Settings,
        shoulder: Shoulder | None,
        protected: Value | None,
    ) -> list[Value]:
        """Each channel's depth below the peak, which is all ones for black."""
        decoded = [self._read(m, "decode", settings, code) for code in pixel]
        mixed, exponent = mix(m, decoded, [[settings[name] for name in row] for row in ROWS])
        *logarithms, luminance = (logarithm(m, channel) for channel in mixed)
        scale = clocked(m, delay(m, exponent, _LOG_CLOCKS - 1) - UNITY // STOPS.one, "scale")
        scale = scale.shift_left(STOPS.shift)

        # Counting from the logarithms, two paths take three clocks. One finds the largest channel
        # and its depth. The other multiplies the luminance by HLG's gamma, after halving it to fit
        # an 18-bit multiplier. Clock 4 has their difference, the requested depth.
        top = tree(m, larger, logarithms)
        top_depth = clocked(m, -(top + delay(m, scale, _TOP_CLOCKS)), "top_depth")
        halved = clocked(m, luminance + scale, "luminance").shift_right(1)[:ENTRY_BITS].as_signed()
        gamma_term = multiply(m, halved, settings["gamma"]).shift_right(ENTRY_SHIFT - 1)
        requested = clocked(m, top_depth - gamma_term, "requested")

        mapped = tone_map(m, requested, lambda address: self._read(m, "tone", settings, address))
        mapped = shoulder.lower_peak(m, mapped, protected) if shoulder else mapped

        # Each channel's distance from the largest waits for the tone curves, and is added again.
        depths, wait = [], _REQUEST_CLOCKS + self._roll_off
        for channel, channel_log in zip(mixed[:3], logarithms, strict=True):
            distance = clocked(
                m, (top - delay(m, channel_log, _TOP_CLOCKS))[:MAPPED_BITS], "distance"
            )
            total = clocked(m, mapped + delay(m, distance, wait - _TOP_CLOCKS - 1), "total")
            black = delay(m, channel == 0, _LOG_CLOCKS + wait + 1) | (total >= BLACK_DEPTH)
            depth = Mux(black, (1 << MAPPED_BITS) - 1, total[:MAPPED_BITS])
            depths.append(clocked(m, depth, "depth"))
        return depths

    def _encode(self, m: Module, depths: list[Value], pixel: Any) -> None:
        """Drive `pixel` with the codes of these depths, ENCODE_CLOCKS later."""
        table, port = self.block.table("encode"), self.control.encode
        for depth, code in zip(depths, pixel, strict=True):
            m.d.comb += code.eq(encode(m, len(code), table, port, depth[1:]))
