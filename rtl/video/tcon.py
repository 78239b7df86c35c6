"""The timing controller for bare source (H) and gate (V) drivers."""

from typing import Any

from amaranth.hdl import ClockSignal, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.panel.sections.tcon import INVERSIONS, MAX_STH_LEAD
from ...spec.timing import Timing
from ...spec.video.tcon import TCON_BLOCK, position_bits, slack_clocks, timeout_clocks
from ..lib.pipeline import clocked, delay
from ..ports import control, lcd_beat
from .parallel import colour_pins, drive_colours


def tcon_pins(panel: Panel) -> wiring.Signature:
    """The drivers' pins. All but `cph` and `on` change as `cph` falls.

    `pol` is the polarity of sub-pixel columns 0, 2, 4 and so on, and `pol_odd` that of the others.
    `oe` high closes all gates. While `on` is low the drivers' outputs must be switched off.
    """
    single = ("cph", "sth", "ld", "pol", "pol_odd", "stv", "cpv", "oe", "on")
    return wiring.Signature(
        {name: Out(1) for name in single} | colour_pins(panel, panel.output_bits)
    )


class Tcon(wiring.Component):
    """Drives the LCD's drivers in domain `video`, under a watchdog in domain `system`.

    Whatever the video and the settings are, LD stays low while a line is shifted, and at most one
    gate is open. A pulse that would break one of these rules is cut short or left out.

    The gate driver is a shift register with one token, which is followed row by row. A frame that
    finds the token still inside is used to clock it out behind closed gates, and so is the first
    frame after a reset. The polarity flips when every row has been written. The drivers are on only
    while that keeps happening, since DC damages the liquid crystal.

    On a panel with a range of rates, frames differ in length, so flipping alone does not cancel the
    DC. There a polarity that has had too little time is kept for another frame.

    Members
    -------
    control : In(control(block))
        The registers of block `tcon`.
    i : In(lcd_beat(panel))
        The video.
    pins : Out(tcon_pins(panel))
        Nine control pins, and `lanes * output_bits` wires for each colour, `latency` clocks after
        `i`.
    """

    latency = MAX_STH_LEAD + 3

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.panel, self.timing, self.block = panel, timing, TCON_BLOCK.block(panel, timing)
        super().__init__(
            {
                "control": In(control(self.block)),
                "i": In(lcd_beat(panel)),
                "pins": Out(tcon_pins(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, video = Module(), Module()
        m.submodules.scan = DomainRenamer("video")(video)
        begins, shifting, ends = self._shift(video)
        gate, parity, first_line = self._scan(video, begins, shifting, ends)
        ranged = self.panel.video.min_refresh
        self._invert(video, begins, self._balance(m, parity, first_line) if ranged else parity)
        self._watch(m, parity)
        m.d.comb += [
            self.pins.cph.eq(~ClockSignal("video")),
            self.pins.oe.eq(~(gate & self.pins.on)),
        ]
        return m

    def _shift(self, m: Module) -> tuple[Value, Value, Value]:
        """STH and the data. A short line is filled with black; one that comes early is ignored."""
        shifting = Signal()
        column = Signal(range(self.timing.h_active + 3))
        ends = Signal()
        begins = self.i.valid & ~clocked(m, self.i.valid) & ~shifting
        m.d.sync += [
            shifting.eq(begins | shifting & ~ends),
            column.eq(Mux(shifting & ~ends, column + 1, 0)),
            ends.eq(column == self.timing.h_active + 1),
        ]
        start = MAX_STH_LEAD - self.control.sth_lead
        _pulse(m, self.pins.sth, column, start, self.control.sth_width, ~shifting, 1)
        codes = self.i.pixels.shape()(Mux(self.i.valid, self.i.pixels.as_value(), 0))
        m.d.comb += drive_colours(self.pins, delay(m, codes, self.latency))
        return begins, shifting, ends

    def _scan(
        self, m: Module, begins: Value, shifting: Value, ends: Value
    ) -> tuple[Value, Value, Value]:
        """LD, STV, CPV and the gate, timed from the end of each line's data.

        Returns whether a gate is open, the parity of the number of whole scans, and whether a
        frame's first line is being shifted.
        """
        pins, bits = self.pins, position_bits(self.timing)
        time = Signal(bits + 1, init=1 << bits)
        expired = time[-1]  # so that the last line's gate closes whatever its width
        m.d.sync += time.eq(Mux(ends, 0, time + ~expired))

        def pulse(pin: Signal, name: str, stop: Value, allowed: Any) -> Value:
            start, width = (getattr(self.control, f"{name}_{part}") for part in ("start", "width"))
            return _pulse(m, pin, time, start, width, stop | expired, allowed)

        gate = Signal()
        loaded = Signal()  # this line has had its LD
        stepped = Signal()  # and its CPV
        written = Signal()  # and its gate has opened
        opening = Signal()  # it begins a scan
        intact = Signal()  # every line of this scan has gone to its own row
        pulse(pins.stv, "stv", ends, opening)
        loads = pulse(pins.ld, "ld", shifting, ~loaded)
        steps = pulse(pins.cpv, "cpv", ends, ~stepped)
        opens = pulse(gate, "gate", ends, loaded & ~pins.ld & stepped & intact)

        shifting_first = Signal()
        first = Signal()
        row = Signal(range(self.panel.lcd.height))  # the gate driver holds no token above it
        last_row = Signal()
        parity = Signal()
        with m.If(begins):
            m.d.sync += shifting_first.eq(self.i.first)
        with m.If(ends):
            m.d.sync += [
                loaded.eq(0),
                stepped.eq(0),
                first.eq(shifting_first),
                opening.eq(shifting_first & last_row),
            ]
        with m.If(loads):
            m.d.sync += loaded.eq(1)
        with m.If(steps):
            m.d.sync += [stepped.eq(1), written.eq(0)]
            with m.If(opening):
                m.d.sync += [row.eq(0), last_row.eq(0), intact.eq(1)]
            with m.Elif(last_row):
                m.d.sync += intact.eq(0)
            with m.Else():
                m.d.sync += [
                    row.eq(row + 1),
                    last_row.eq(row == self.panel.lcd.height - 2),
                    intact.eq(intact & written & ~first),
                ]
        with m.If(opens & ~written):
            m.d.sync += [written.eq(1), parity.eq(parity ^ last_row)]
        return gate, parity, shifting & shifting_first

    def _balance(self, m: Module, parity: Value, first_line: Value) -> Value:
        """The frame's polarity, chosen so that both polarities get the same time.

        The choice follows each whole scan, but waits for the next frame, because only then is the
        last one's length known. Time is counted on the system clock, as the video's may change.
        """
        polarity, shown = Signal(), Signal()
        short, keep = Signal(), Signal()
        m.submodules.polarity = FFSynchronizer(polarity, shown, o_domain="system")
        m.submodules.keep = FFSynchronizer(short, keep, o_domain="video")

        # A polarity that is more than `slack` ahead gives way at the next scan, which comes within
        # the time-out. Bad frames can delay the choice by another, so the count cannot overflow.
        slack = slack_clocks(self.panel)
        most = 2 * (slack + timeout_clocks(self.panel))
        lead = Signal(range(-most, most + 1))  # the time at polarity 1, less that at polarity 0
        m.d.system += [
            lead.eq(Mux(self.pins.on, lead + Mux(shown, 1, -1), 0)),
            short.eq(Mux(shown, lead < -slack, lead > slack)),
        ]
        chosen_for = Signal()
        with m.If(first_line & (chosen_for != parity)):
            m.d.video += [chosen_for.eq(parity), polarity.eq(polarity ^ ~keep)]
        return polarity

    def _invert(self, m: Module, begins: Value, parity: Value) -> None:
        """POL, which changes as a line begins, and with the frame's polarity, `parity`."""

        def chosen(*names: str) -> Value:
            return clocked(m, self.control.inversion.matches(*map(INVERSIONS.index, names)))

        line = Signal(2)
        with m.If(begins):
            m.d.sync += line.eq(Mux(self.i.first, 0, line + 1))
        pol = parity ^ (chosen("line", "dot") & line[0] | chosen("two-line-dot") & line[1])
        m.d.sync += [
            self.pins.pol.eq(pol),
            self.pins.pol_odd.eq(pol ^ chosen("column", "dot", "two-line-dot")),
        ]

    def _watch(self, m: Module, parity: Value) -> None:
        """Drive `on` from the system clock: it falls if whole scans stop."""
        seen = Signal()
        before = Signal(reset_less=True)
        m.submodules.parity = FFSynchronizer(parity, seen, o_domain="system")
        clocks = timeout_clocks(self.panel)
        left = Signal(clocks.bit_length() + 1, init=1 << clocks.bit_length())
        m.d.system += [before.eq(seen), left.eq(Mux(seen != before, clocks, left - ~left[-1]))]
        m.d.comb += self.pins.on.eq(~left[-1])


def _pulse(
    m: Module, pin: Signal, time: Value, start: Value, width: Value, stop: Value, allowed: Any
) -> Value:
    """Raise `pin` two clocks after `time` is `start`, for `width` clocks or until `stop`.

    The result is high in the clock before the pin rises.
    """
    starts = clocked(m, (time == start) & ~stop, "starts")
    over = stop | clocked(m, time == clocked(m, start + width), "over")
    rises = starts & allowed & ~over
    m.d.sync += pin.eq(rises | pin & ~over)
    return rises
