"""What a long tail of the spread adds to each LED's light, and to the force on it."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import DUTY, EMITTED, FACTOR
from ...spec.lib.blur import BlurPlan
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import PULL, TAIL_ZERO, move_shift
from ..lib.blur import Blur
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate, smaller
from ..lib.ram import Ram
from ..ports import window, zone_flow
from .move import Move, force_shape

# Clocks from a blurred zone until each of these is in its register.
_ADDED = 1  # what the blur has added, and the leak's force against that
_AGAIN = _ADDED + 1  # the part of the added force that counts twice
_FORCE = _AGAIN + 1
_ENTRY = _FORCE + 1


class Tail(wiring.Component):
    """Blurs the duties and the forces once a frame, and keeps what that has added to each.

    Members
    -------
    sent, forces : every LED's duty and force, in turn. `busy` is high until they are blurred.
    forget : nothing is added until the next `sent`.
    led, push : the force added to an LED, as a step of its duty, follows by Move.lead clocks.
    moved : that LED's new duty, Move.latency later still.
    lit : each LED's duty as of its last move, with the light added; as from a RAM.
    """

    def __init__(self, panel: Panel, plan: SolverPlan, tail: BlurPlan, block: Block) -> None:
        self._panel, self._plan = panel, plan
        self.blur = Blur(tail, block, 2 * panel.colours)
        super().__init__(
            {
                "sent": In(zone_flow(panel)),
                "forces": In(data.ArrayLayout(force_shape(plan), panel.colours)),
                "busy": Out(1),
                "forget": In(1),
                "led": In(range(panel.zones)),
                "push": Out(data.ArrayLayout(DUTY.bits, panel.colours)),
                "moved": In(zone_flow(panel)),
                "lit": In(window(panel.zones, data.ArrayLayout(DUTY.bits, panel.colours))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, colours, zones, blur = Module(), self._panel.colours, self._panel.zones, self.blur
        entry = data.StructLayout({"light": signed(DUTY.bits + 2), "push": DUTY.bits})
        entries = Signal(data.ArrayLayout(entry, colours), reset_less=True)
        m.submodules.blur = blur
        m.submodules.added = added = Ram(entries.shape(), zones)

        known = Signal()
        stores = delay_flag(m, blur.o.valid, _ENTRY)
        zone, last_zone = count(m, stores, zones, "zone")
        m.d.sync += [
            blur.i.valid.eq(self.sent.valid),
            known.eq((known | self.sent.valid) & ~self.forget),
            self.busy.eq(self.sent.valid | self.busy & ~(stores & last_zone)),
        ]
        m.d.comb += [*added.write(zone, entries, stores), added.read_addr.eq(self.led)]
        found = Signal.like(entries, name="found", reset_less=True)
        m.d.sync += found.eq(Mux(known, added.read_data, 0))

        m.submodules.lits = lits = Ram(self.lit.data.shape(), zones)
        written = Signal.like(self.lit.data, name="written", reset_less=True)
        led = delay(m, self.led, Move.lead + Move.latency + 2)
        m.d.comb += [
            *lits.write(led, written, delay_flag(m, self.moved.valid, 2)),
            lits.read_addr.eq(self.lit.addr),
            self.lit.data.eq(lits.read_data),
        ]

        to_step = DUTY.shift - PULL.shift - move_shift(self._plan)
        for colour in range(colours):
            pull = self.forces[colour].shift_right(FACTOR.shift + self._plan.share_bits)
            duty, force = colour, colours + colour  # the blur's channels
            light = delay(m, blur.o.payload[duty] - blur.unblurred[duty], _FORCE)
            pull_added = clocked(m, blur.o.payload[force] - blur.unblurred[force], "pull_added")
            against = clocked(m, saturate(TAIL_ZERO - blur.unblurred[force], DUTY.bits), "against")
            again = clocked(m, smaller(pull_added, against), "again")
            push = clocked(m, delay(m, pull_added, _AGAIN - _ADDED) + again).shift_left(to_step)
            lit = clocked(
                m, self.moved.payload[colour] + delay(m, found[colour].light, Move.latency)
            )
            m.d.sync += [
                blur.i.payload[duty].eq(self.sent.payload[colour]),
                blur.i.payload[force].eq(saturate(pull + TAIL_ZERO, EMITTED.bits)),
                entries[colour].light.eq(light),
                entries[colour].push.eq(saturate(push, DUTY.bits)),
                written[colour].eq(saturate(lit, DUTY.bits)),
            ]
            m.d.comb += self.push[colour].eq(found[colour].push)
        return m
