"""The LED ramp's memory, and the sweeps over it (see `Plane` and `Sweep` in spec/leds/ramp.py)."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...spec.blocks import Table
from ...spec.formats import DUTY
from ...spec.leds.ramp import (
    DRAIN_CLOCKS,
    REMAINING,
    SLOT_CLOCKS,
    Plane,
    mean_weights,
    neighbours,
    toe,
)
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.sensors.thermal import bank_bits, response_times
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate, scaled
from ..lib.presence import or_zero
from ..lib.ram import READ_CLOCKS, OnePortRam, look_up, rom
from ..ports import drive_store, flow, table_write
from .allowance import Allowance
from .harmonic import HarmonicStep

SWEEP = data.StructLayout(
    {"source": range(len(Plane)), "destination": range(len(Plane)), "blurred": 1}
)

# The clock of a slot in which each word is requested. The word arrives _FETCH clocks later.
_SOURCE, _SENT, _STEP = 0, 1, 3
_FETCH = 1 + READ_CLOCKS


class _Slot:
    """The clocks of an LED's slot that depend on how many neighbours it has: four or six."""

    def __init__(self, neighbours: int) -> None:
        self.centre, written = {4: (3, 2), 6: (2, 3)}[neighbours]
        self.around = range(self.centre + 1, self.centre + 1 + neighbours)
        self.gathered = self.around[-1] + _FETCH + 1
        self.written = self.gathered + HarmonicStep.latency + written
        # A result is written in a clock in which no word is read.
        assert (self.written - 1) % SLOT_CLOCKS not in (_SOURCE, self.centre, *self.around)
        assert self.written - SLOT_CLOCKS + 4 <= DRAIN_CLOCKS
        # The RAM of SENT cannot be read in the clock in which it stores an LED of `o`.
        assert (self.gathered + 1 + Allowance.latency + 1) % SLOT_CLOCKS != _SENT + 1


_KEPT = [plane for plane in Plane if plane != Plane.SENT]


class Sweeper(wiring.Component):
    """Keeps the ramp's planes in one RAM, and makes one sweep over all LEDs after each `start`.

    Each LED gets a slot of SLOT_CLOCKS, in which its own values and its neighbours' are read
    through the RAM's one port, and an earlier LED's result is written. An absent LED has a slot
    too, but nothing reads its results, and it is sent 0.

    Members
    -------
    start : In(1)
        A pulse that begins a sweep.
    sweep : In(SWEEP)
        What the sweep does. It must hold until `done`.
    opens : In(1)
        This sweep is the first of an update.
    done : Out(1)
        A pulse when a plane has been written to its end.
    targets : In(flow(bits))
        Between sweeps, the next frame's drive codes, LED by LED.
    rewind : In(1)
        Marks the first of `targets`.
    holds : In(1)
        Between updates, a pulse that goes back to the last update's part of the table.
    wraps : In(1)
        Between updates, a pulse that goes back to the table's start. Until the next `rewind`, every
        row then has the latest targets, as if their frame had been repeated.
    forget : In(1)
        The LEDs are at `safe`, whatever the planes hold.
    safe : In(bits)
        The safe level.
    jump : In(1)
        Go to the targets at once, whatever the table says.
    limited : In(1)
        Hold rises back, to keep the mean within `limit`.
    limit : In(bits)
        The power limit.
    steps : In(table_write(steps))
        The host's write port for the table `driver.steps`.
    bank : In(bank_bits(panel))
        The bank of that table to use from the next `rewind` or `wraps` on.
    o : Out(flow(bits))
        The drive codes that a sweep to the plane SENT gives.
    stored : Out(drive_store(panel))
        Reads the plane SENT, which is the scheduler's RAM that `o` goes to.
    """

    def __init__(self, panel: Panel, steps: Table, updates: int) -> None:
        self._panel, self._table, bits = panel, steps, panel.driver.drive_bits
        self._leds, self._spare = panel.zones * panel.colours, DUTY.bits - bits
        self._ram = OnePortRam(DUTY.bits, len(_KEPT) * self._leds)
        self._banks = range(0, steps.depth, steps.depth // len(response_times(panel)))
        self._part = self._banks.step // updates
        self._own_weight, self._around = mean_weights(panel)
        self._slot = _Slot(len(self._around))
        self._newest = Signal(name="newest")
        self._forgotten = Signal(len(Plane), name="forgotten")
        super().__init__(
            {
                **dict.fromkeys(("start", "opens", "rewind", "holds", "wraps", "forget"), In(1)),
                **dict.fromkeys(("jump", "limited"), In(1)),
                **dict.fromkeys(("safe", "limit"), In(bits)),
                "sweep": In(SWEEP),
                "steps": In(table_write(steps)),
                "bank": In(bank_bits(panel)),
                "targets": In(flow(bits)),
                "o": Out(flow(bits)),
                "stored": Out(drive_store(panel)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spare = Module(), self._spare
        m.submodules.planes = self._ram
        m.submodules.step = step = HarmonicStep(toe(self._panel))
        m.submodules.allowance = allowance = Allowance(self._leds, len(self.safe))
        sends = self.sweep.destination == Plane.SENT

        # `at[n]` is high in clock n of an LED's slot, and on into the next slot.
        slot = self._slot
        at = Signal(slot.gathered + 2)
        word, has_led, remaining, sent = self._read(m, at, sends)
        source, centre = (Signal(DUTY.bits, name=name) for name in ("source", "centre"))
        for register, clock in ((source, _SOURCE), (centre, slot.centre)):
            with m.If(at[clock + _FETCH]):
                m.d.sync += register.eq(word)
        present: Value = has_led
        if not led_places(self._panel).complete:
            present = Signal(name="present")
            with m.If(at[slot.centre + _FETCH]):
                m.d.sync += present.eq(has_led)
            word = Mux(has_led | at[slot.centre + _FETCH], word, centre)
        mean = self._mean(m, at, word)

        wanted = clocked(
            m, saturate(source + centre - mean + (1 << spare >> 1), DUTY.bits), "wanted"
        )
        m.d.comb += [
            step.i.valid.eq(at[slot.gathered] & ~sends),
            step.i.payload.duty.eq(source),
            step.i.payload.target.eq(mean),
            Cat(step.i.payload.remaining, step.i.payload.leap_remaining).eq(remaining),
            allowance.enable.eq(self.limited),
            allowance.limit.eq(self.limit),
            allowance.clear.eq(self.start & self.opens),
            allowance.counts.eq(or_zero(present, at[slot.gathered] & self.opens)),
            allowance.sent.eq(or_zero(present, sent)),
            allowance.i.valid.eq(at[slot.gathered + 1] & sends),
            allowance.i.payload.eq(or_zero(present, wanted[spare:])),
        ]
        wiring.connect(m, allowance.o, wiring.flipped(self.o))
        stepped = Signal.like(step.o.payload, name="stepped", reset_less=True)
        with m.If(step.o.valid):
            m.d.sync += stepped.eq(step.o.payload)
        waits = slot.written - slot.gathered - step.latency
        self._write(m, stepped, delay_flag(m, step.o.valid, waits))
        return m

    def _mean(self, m: Module, at: Signal, word: Value) -> Value:
        """The local mean of the words that arrive, in the clock after the last of them."""
        shift, weights = self._own_weight.bit_length(), [it.weight for it in self._around]
        total, term = Signal(DUTY.bits + shift, reset_less=True), word
        for weight in sorted(set(weights) - {1}):
            clocks = (n for n, own in zip(self._slot.around, weights, strict=True) if own == weight)
            term = Mux(Cat(at[n + _FETCH] for n in clocks).any(), scaled(word, weight), term)
        m.d.sync += total.eq(Mux(at[self._slot.centre + _FETCH], word << shift - 1, total + term))
        return total[shift:]

    def _read(self, m: Module, at: Signal, sends: Value) -> tuple[Value, Value, Signal, Signal]:
        """Step through the LEDs.

        Returns each word as it arrives, whether its LED is present, the row's fractions, and SENT.
        """
        panel, ends = self._panel, at[SLOT_CLOCKS - 1]
        colours, columns = panel.colours, panel.backlight.columns
        led, last = count(m, ends, self._leds, "led")
        colour, zone_ends = count(m, ends, colours, "colour")
        column, right_wall = count(m, ends & zone_ends, columns, "column")
        row_ends = ends & zone_ends & right_wall
        row, bottom = count(m, row_ends, panel.backlight.rows, "row")
        m.d.sync += at.eq(Cat(self.start | ends & ~last, at))

        sent = Signal.like(self.safe, name="sent")
        zone = count(m, ends & zone_ends, panel.zones, "zone")[0] if colours > 1 else led
        m.d.comb += self.stored.addr.eq(zone)
        with m.If(at[_SENT + _FETCH]):
            m.d.sync += sent.eq(
                Mux(self._forgotten[Plane.SENT], self.safe, self.stored.data[colour])
            )

        entry, remaining = Signal(range(self._table.depth)), Signal(2 * REMAINING.bits)
        repeated = Signal()
        with m.If(self.rewind | self.wraps):
            m.d.sync += [entry.eq(Array(self._banks)[self.bank]), repeated.eq(self.wraps)]
        with m.Elif(self.holds | row_ends & ~sends):
            m.d.sync += entry.eq(entry + Mux(self.holds, -self._part, 1))
        step = look_up(m, self._table, self.steps, entry, shares=True)
        with m.If(at[_STEP]):
            m.d.sync += remaining.eq(Mux(self.jump, 0, step))

        plane = Signal(range(len(_KEPT)))
        target = self._newest ^ ~(step[-1] | self.jump | repeated)
        gathered = Mux(sends, Plane.OWN, target)
        m.d.comb += plane.eq(Mux(at[_SOURCE], self.sweep.source, gathered))

        # Where there is no neighbour, the LED stands in for it.
        upright, level = neighbours(panel)
        reach = colours * (columns + any(dy and dx for dy, dx, _ in self._around))
        offset = Signal(range(-reach, reach + 1))
        in_rows = {-1: upright & (row != 0), 0: level, 1: upright & ~bottom}
        in_columns = {-1: column != 0, 0: 1, 1: ~right_wall}
        for clock, (dy, dx, _) in zip(self._slot.around, self._around, strict=True):
            # Only a diagonal depends on the row: left and right have the same weight.
            sides = [(dx, row[:1].any()), (-dx, ~row[:1].any())] if dy and dx else [(dx, 1)]
            for side, applies in sides:
                exists = in_rows[dy] & in_columns[side] & applies
                with m.If(at[clock] & exists & self.sweep.blurred):
                    m.d.comb += offset.eq((dy * columns + side) * colours)
        m.d.comb += self._ram.read_addr.eq(clocked(m, self._base(plane) + led + offset))
        forgotten = delay(m, self._forgotten.bit_select(plane, 1), _FETCH)
        word = Mux(forgotten, self.safe << self._spare, self._ram.read_data)
        present = led_places(panel).present.astype(int).repeat(colours)
        return word, rom(m, present, clocked(m, led + offset)), remaining, sent

    def _write(self, m: Module, stepped: Value, is_stepped: Value) -> None:
        """Store the targets, and each sweep's results, in the order in which they come."""
        targets, led = self.targets, Signal(range(self._leds))
        plane = Mux(targets.valid, ~self._newest, self.sweep.destination)
        place, kept = Mux(self.rewind, 0, led), targets.valid | is_stepped
        made = kept | self.o.valid
        m.d.comb += self._ram.write(
            self._base(plane[: ceil_log2(len(_KEPT))]) + place,
            Mux(is_stepped, stepped, targets.payload << self._spare),
            kept,
        )
        with m.If(self.start):
            m.d.sync += led.eq(0)
        with m.Elif(made):
            m.d.sync += led.eq(place + 1)

        ends = made & (place == self._leds - 1)
        m.d.sync += self.done.eq(ends)
        with m.If(self.forget):
            m.d.sync += self._forgotten.eq(-1)
        with m.If(ends):
            m.d.sync += self._forgotten.bit_select(plane, 1).eq(0)
        with m.If(ends & targets.valid):
            m.d.sync += self._newest.eq(~self._newest)

    def _base(self, plane: Value) -> Value:
        return Value.cast(Array(number * self._leds for number in _KEPT)[plane])
