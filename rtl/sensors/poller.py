"""Polls the sensor chips over the I2C controller. spec/sensors/chips.py explains a poll."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth.hdl import Array, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.sensors.chips import CONFIGURATION, I2C_BLOCK, RESULT, Chip, Fault
from ..lib.pipeline import count
from ..ports import control, flow
from .i2c import I2C_PINS, I2cController

POLL = data.StructLayout({"fault": range(len(Fault)), "result": 16, "lost": 1, "ready": 1})
"""A transfer that has failed, or else a poll's result, and what its configuration has shown:
that the chip has `lost` its set-up, or has a new result `ready`.
"""


class Poller(wiring.Component):
    """Polls each chip in turn after a tick, and sets up any that has lost its configuration.

    Members
    -------
    control : In(control(block))
        The registers of block `i2c`.
    tick : In(1)
        A pulse that begins a round, unless the last one is still under way.
    addresses : In(7).array(chips)
        Each chip's address.
    polls : Out(flow(POLL)).array(chips)
        Each chip's polls. `result` is there for many clocks before and after.
    pins : Out(I2C_PINS)
        The lines.
    """

    def __init__(self, panel: Panel, chips: Sequence[Chip]) -> None:
        self._chips, self.block = chips, I2C_BLOCK.block(panel)
        self._bus = I2cController(panel.host.clock_mhz, panel.i2c.khz)
        super().__init__(
            {
                "control": In(control(self.block)),
                "tick": In(1),
                "addresses": In(7).array(len(chips)),
                "polls": Out(flow(POLL)).array(len(chips)),
                "pins": Out(I2C_PINS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, recoveries = Module(), self.control.recoveries
        m.submodules.bus = bus = self._bus
        wiring.connect(m, bus.pins, wiring.flipped(self.pins))
        m.d.sync += recoveries.eq(recoveries + bus.recovered)

        moves_on, reports, poll = Signal(), Signal(), Signal(POLL)
        turn, last = count(m, moves_on, len(self._chips), "turn")
        transfer, answer = bus.i.payload, bus.o.payload
        failed = answer.fault != Fault.NONE

        def of_chip(fact: Callable[[Chip], Any]) -> Value:
            return Value.cast(Array(fact(chip) for chip in self._chips)[turn])

        for number, port in enumerate(self.polls):
            m.d.comb += [port.valid.eq(reports & (turn == number)), port.payload.eq(poll)]
        m.d.sync += [reports.eq(0), poll.fault.eq(answer.fault)]
        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.tick):
                m.next = "address"
            with m.State("address"):  # the host may change it, but not within a poll
                m.d.sync += transfer.address.eq(Array(self.addresses)[turn])
                m.next = "result"
            with m.State("result"), m.If(bus.o.valid):
                m.d.sync += [poll.result.eq(answer.word), reports.eq(failed)]
                m.next = "check"
                with m.If(failed):
                    m.next = "next"
            with m.State("check"), m.If(bus.o.valid):
                m.d.sync += [
                    poll.lost.eq(of_chip(lambda it: ((answer.word ^ it.setup) & it.kept).any())),
                    poll.ready.eq(of_chip(lambda it: (answer.word & it.ready).any())),
                    reports.eq(1),
                ]
                m.next = "judge"
            with m.State("judge"):
                m.next = "next"
                with m.If(poll.lost & ~failed):
                    m.next = "set up"
            with m.State("set up"), m.If(bus.o.valid):
                m.d.sync += reports.eq(failed)
                m.next = "next"
            with m.State("next"):
                m.d.comb += moves_on.eq(1)
                m.next = "address"
                with m.If(last):
                    m.next = "idle"

        measures, writes = fsm.ongoing("result"), fsm.ongoing("set up")
        m.d.comb += [
            bus.i.valid.eq(measures | writes | fsm.ongoing("check")),
            transfer.pointer.eq(Mux(measures, RESULT, CONFIGURATION)),
            transfer.writes.eq(writes),
            transfer.wide.eq(measures | of_chip(lambda it: int(it.wide))),
            transfer.word.eq(of_chip(lambda it: it.setup)),
        ]
        return m
