"""The fault filter: tells a faulty LED from a false flag of a healthy LED or an unpowered board."""

from math import ceil
from typing import Any

from amaranth.hdl import C, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.electrics import believed_shorts
from ...spec.panel import Panel
from ..lib.pipeline import timer
from ..ports import flow
from .ports import led_fault

_BRIGHT_BITS = 3
"""From a duty of an eighth on, every chip notices a fault."""


class FaultFilter(wiring.Component):
    """Watches the flagged LEDs one after another, and reports each whose flag persists.

    A flag has to be in every read-back for `driver.flag_ms`, and in at least two. In none of those
    may more than a quarter of the bright LEDs be flagged, since that is what a lost supply looks
    like.

    Members
    -------
    begins : In(1)
        The driver takes a set.
    drive : In(flow(drive_bits))
        Each drive code of that set.
    flag : In(flow(led_fault(panel)))
        Each flag that is read back after that set.
    ends : In(1)
        The read-back is over.
    o : Out(stream.Signature(led_fault(panel)))
        The confirmed faults.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(
            {
                "begins": In(1),
                "drive": In(flow(panel.driver.drive_bits)),
                "flag": In(flow(led_fault(panel))),
                "ends": In(1),
                "o": Out(stream.Signature(led_fault(panel))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, flag, suspect = Module(), self._panel, self.flag.payload, self.o.payload
        # A map may name an LED on many channels, so both counts stop at their top bit.
        bits = (2 * panel.zones * panel.colours).bit_length() + 1
        bright, found, turn = (Signal(bits, name=name) for name in ("bright", "found", "turn"))
        with m.If(self.begins):
            m.d.sync += bright.eq(0)
        with m.Elif(self.drive.valid & self.drive.payload[-_BRIGHT_BITS:].any() & ~bright[-1]):
            m.d.sync += bright.eq(bright + 1)

        # `seen`: this read-back has the suspect's flag. `stood`: the last read-back had it too.
        has_suspect, seen, stood = Signal(), Signal(), Signal()
        shorts = C(sum(own << n for n, own in enumerate(believed_shorts(panel))), panel.colours)
        with m.If(self.flag.valid & (flag.open | shorts.bit_select(flag.colour, 1))):
            m.d.sync += found.eq(found + ~found[-1])
            with m.If(has_suspect & (flag == suspect)):
                m.d.sync += seen.eq(1)
            with m.If(~has_suspect & ~self.o.valid & (found == turn)):
                m.d.sync += [suspect.eq(flag), has_suspect.eq(1), seen.eq(1)]

        wait = ceil(panel.driver.flag_ms * 1000 * panel.host.clock_mhz)
        waited, stands = timer(m, ~stood, wait, wait), seen & (found << 2 <= bright)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.ends):
            m.d.sync += [found.eq(0), seen.eq(0), stood.eq(1)]
            with m.If(stands & stood & waited):
                m.d.sync += self.o.valid.eq(1)
            with m.If(~stands | stood & waited):
                m.d.sync += [
                    has_suspect.eq(0),
                    stood.eq(0),
                    turn.eq(Mux(turn + 1 < found, turn + 1, 0)),
                ]
        return m
