"""Judges one sensor's polls: which results count, and when the sensor has failed."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.sensors.chips import ERROR_BITS, Chip, Fault, Source
from ..ports import flow
from .poller import POLL


class Watch(wiring.Component):
    """The health of one sensor. `chip` is None if none is fitted.

    Members
    -------
    tick : In(1)
        A pulse every TICK_MS.
    polls : In(flow(POLL))
        The chip's polls.
    believed : In(1)
        With each poll: its result is not absurd.
    given : In(1)
        The host gives the value.
    source : Out(2)
        A `Source`.
    fault : Out(3)
        A `Fault`.
    result : Out(16)
        The last result that counted and was believed.
    errors : Out(ERROR_BITS)
        Counts the polls that failed or were absurd.
    """

    def __init__(self, chip: Chip | None, patience: int) -> None:
        self._chip, self._patience = chip, patience
        members = dict.fromkeys(("tick", "believed", "given"), In(1)) | {"polls": In(flow(POLL))}
        outputs = {"source": 2, "fault": 3, "result": 16, "errors": ERROR_BITS}
        super().__init__(members | {name: Out(bits) for name, bits in outputs.items()})

    def elaborate(self, platform: Any) -> Module:
        m, chip, poll = Module(), self._chip, self.polls.payload
        age, heard, failed = Signal(range(self._patience + 1)), Signal(), Signal()
        with m.If(self.tick & ~failed):
            m.d.sync += [age.eq(age + 1), failed.eq(age == self._patience - 1)]
        own = Mux(failed, Source.SAFE, Mux(heard, Source.SENSOR, Source.WAITING))
        m.d.comb += self.source.eq(Mux(self.given, Source.HOST, own))
        if not chip:
            m.d.comb += self.fault.eq(Mux(failed & ~self.given, Fault.MISSING, Fault.NONE))
            return m

        converted, wait = Signal(), Signal(range(chip.first_polls + 1), init=chip.first_polls)
        with m.If(self.polls.valid & (poll.fault != Fault.NONE)):
            m.d.sync += [self.fault.eq(poll.fault), self.errors.eq(self.errors + 1)]
        with m.Elif(self.polls.valid):
            m.d.sync += [
                converted.eq(~poll.lost & poll.ready),
                wait.eq(Mux(poll.lost, chip.first_polls, wait - wait.any())),
            ]
            # The flag is read after the result, so it vouches for the next poll's.
            with m.If(poll.lost | (~converted if chip.ready else wait.any())):
                with m.If(failed & (self.fault != Fault.ABSURD)):
                    m.d.sync += self.fault.eq(Fault.SILENT)
            with m.Elif(self.believed):
                m.d.sync += [self.result.eq(poll.result), self.fault.eq(Fault.NONE)]
                m.d.sync += [age.eq(0), failed.eq(0), heard.eq(1)]
            with m.Else():
                m.d.sync += [self.fault.eq(Fault.ABSURD), self.errors.eq(self.errors + 1)]
        return m

    def report(self, registers: Any) -> list[Any]:
        """The statements that drive a block's readings from this."""
        names = ("source", "fault", *("result", "errors") * bool(self._chip))
        return [getattr(registers, name).eq(getattr(self, name)) for name in names]
