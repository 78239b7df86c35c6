"""An I2C controller that reads and writes the registers of sensors."""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.sensors.chips import RECOVERY_CLOCKS, STRETCH_MS, Fault
from ..lib.pipeline import timer
from ..ports import flow

I2C_PINS = wiring.Signature(
    {"scl_i": In(1, init=1), "scl_oe": Out(1), "sda_i": In(1, init=1), "sda_oe": Out(1)}
)
"""Two open-drain lines. `_oe` pulls its line low, and `_i` is the line's level, on no clock."""

TRANSFER = data.StructLayout({"address": 7, "pointer": 8, "writes": 1, "wide": 1, "word": 16})
"""An access to a register. One that is not `wide` has only the high byte of `word`."""

ANSWER = data.StructLayout({"fault": range(len(Fault)), "word": 16})

_PHASES = 5
"""SCL is low for three phases and high for two, which suits Standard-mode and Fast-mode alike."""

_LEAST_PHASE = 2
"""The clocks of a phase on a slow system clock, so that a line's change is seen within three."""

_SPIKE_NS = 50


class Symbol(enum.Enum, shape=3):  # type: ignore[call-arg]
    BIT = 0
    START = 1
    RESTART = 2
    STOP = 3
    LOOK = 4
    """Only waits until SCL has been high for a while."""


class Signaller(wiring.Component):
    """Puts one symbol after another on the lines. Each begins and ends with SCL released.

    SCL's high time counts from when it is seen high, so a slow edge or a chip that stretches the
    clock only makes the bus slower.

    Members
    -------
    symbol : In(Symbol)
        It must hold from `begin` to `done`.
    bit : In(1)
        The level of a BIT, likewise.
    begin : In(1)
        Begins a symbol, unless one is under way.
    done : Out(1)
        A pulse when the symbol has ended.
    sda : Out(1)
        With `done`: the level of SDA.
    held : Out(1)
        With `done`: SCL has stayed low for STRETCH_MS, and both lines have been released.
    pins : Out(I2C_PINS)
        The lines. Each output comes straight from a register.
    """

    def __init__(self, clock_mhz: float, khz: int) -> None:
        self._phase = max(ceil(clock_mhz * 1000 / khz / _PHASES), _LEAST_PHASE)
        self._patience = ceil(STRETCH_MS * 1000 * clock_mhz / self._phase)
        self._samples = int(_SPIKE_NS * clock_mhz / 1000) + 2
        members = {"symbol": In(Symbol), "bit": In(1), "begin": In(1), "pins": Out(I2C_PINS)}
        super().__init__(members | dict.fromkeys(("done", "sda", "held"), Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, pins, symbol = Module(), self.pins, self.symbol
        scl = self._filtered(m, pins.scl_i, "scl")
        m.d.comb += self.sda.eq(self._filtered(m, pins.sda_i, "sda"))
        ends, restarts = Signal(), Signal()
        m.d.comb += ends.eq(timer(m, ends | restarts, self._phase - 1, self._phase))
        phases = Signal(range(self._patience + 1))
        m.d.sync += [phases.eq(phases + ends), self.done.eq(0)]

        def go(state: str) -> None:
            m.d.sync += phases.eq(0)
            m.d.comb += restarts.eq(1)
            m.next = state

        def after(count: int) -> Value:
            return ends & (phases[:2] == count - 1)

        with m.FSM():
            with m.State("idle"), m.If(self.begin & ~self.done):
                m.d.sync += self.held.eq(0)
                with m.If(symbol == Symbol.START):
                    m.d.sync += pins.sda_oe.eq(1)
                    go("edge")
                with m.Elif(symbol == Symbol.LOOK):
                    go("rise")
                with m.Else():
                    m.d.sync += pins.scl_oe.eq(1)
                    go("low")
            with m.State("low"):
                with m.If(after(1)):
                    low = (symbol == Symbol.STOP) | (symbol == Symbol.BIT) & ~self.bit
                    m.d.sync += pins.sda_oe.eq(low)
                with m.If(after(3)):
                    m.d.sync += pins.scl_oe.eq(0)
                    go("rise")
            with m.State("rise"):
                with m.If(scl):
                    go("high")
                with m.Elif(phases == self._patience):
                    m.d.sync += [pins.sda_oe.eq(0), self.held.eq(1), self.done.eq(1)]
                    m.next = "idle"
            with m.State("high"):
                with m.If((symbol == Symbol.BIT) & after(2) | (symbol == Symbol.LOOK) & after(3)):
                    m.d.sync += self.done.eq(1)
                    m.next = "idle"
                with m.Elif(after(3)):
                    m.d.sync += pins.sda_oe.eq(symbol == Symbol.RESTART)
                    go("edge")
            with m.State("edge"), m.If(after(3)):
                m.d.sync += self.done.eq(1)
                m.next = "idle"
        return m

    def _filtered(self, m: Module, pin: Value, name: str) -> Signal:
        """A line's level in this clock domain, without the spikes that Fast-mode must ignore."""
        synchronised, level = Signal(init=1), Signal(init=1, name=name)
        m.submodules[name] = FFSynchronizer(pin, synchronised, init=1)
        earlier = Signal(self._samples - 1, init=-1 % (1 << self._samples - 1))
        samples = Cat(synchronised, earlier)
        m.d.sync += [earlier.eq(samples), level.eq(samples.all() | level & samples.any())]
        return level


class I2cController(wiring.Component):
    """Carries out one transfer at a time, as the bus's only controller.

    A read sets the pointer, and takes the data after a repeated START. If SDA is low before a
    transfer or after it, SCL is pulsed up to RECOVERY_CLOCKS times. Each pulse tries a STOP, which
    succeeds as soon as the chip has let go.

    Members
    -------
    i : In(stream.Signature(TRANSFER))
        It is accepted when it has ended.
    o : Out(flow(ANSWER))
        In that same clock: MISSING after a NACK, STUCK if a line was held low, or else what was
        read.
    recovered : Out(1)
        A pulse when SDA has been clocked free.
    pins : Out(I2C_PINS)
        The lines.
    """

    def __init__(self, clock_mhz: float, khz: int) -> None:
        self._signaller = Signaller(clock_mhz, khz)
        members = {"i": In(stream.Signature(TRANSFER)), "o": Out(flow(ANSWER))}
        super().__init__(members | {"recovered": Out(1), "pins": Out(I2C_PINS)})

    def elaborate(self, platform: Any) -> Module:
        m, transfer, answer = Module(), self.i.payload, self.o.payload
        m.submodules.signaller = line = self._signaller
        wiring.connect(m, line.pins, wiring.flipped(self.pins))

        # The bytes are the address, the pointer, the address again for a read, and the data.
        byte, bits = Signal(range(5)), Signal(range(RECOVERY_CLOCKS + 1))
        shifter, opening = Signal(9), Signal()
        receives, last, ninth = Signal(), Signal(), Signal()
        m.d.sync += [
            receives.eq(~transfer.writes & (byte > 2)),
            last.eq(byte == 3 + transfer.wide),
            ninth.eq(bits == 8),
            self.recovered.eq(0),
        ]
        written = Mux(byte[2], transfer.word[:8], transfer.word[8:])
        header = Mux(byte[0], transfer.pointer, Cat(byte[1], transfer.address))
        # The ninth bit is released for the chip's ACK, or is this controller's own ACK or NACK.
        sent = Mux(receives, Cat(last, Const(0xFF, 8)), Cat(1, Mux(byte > 2, written, header)[:8]))
        m.d.comb += line.bit.eq(shifter[-1])

        def send(symbol: Any) -> None:
            m.d.comb += [line.symbol.eq(symbol), line.begin.eq(1)]

        def stop(fault: Fault) -> None:
            m.d.sync += [answer.fault.eq(fault), bits.eq(0)]
            m.next = "stop"

        def unless_held() -> Any:
            with m.If(line.done & line.held):
                m.d.sync += answer.fault.eq(Fault.STUCK)
                m.next = "answer"
            return m.Elif(line.done)

        with m.FSM():
            with m.State("idle"), m.If(self.i.valid):
                m.d.sync += [byte.eq(0), opening.eq(1)]
                m.next = "look"
            with m.State("look"):
                send(Symbol.LOOK)
                with unless_held():
                    stop(Fault.NONE)
                    with m.If(line.sda):
                        m.next = "start"
            with m.State("start"):
                send(Symbol.START)
                m.d.sync += opening.eq(0)
                with m.If(line.done):
                    m.next = "load"
            with m.State("restart"):
                send(Symbol.RESTART)
                with unless_held():
                    m.next = "load"
            with m.State("choose"):
                m.next = "load"
            with m.State("load"):
                m.d.sync += [shifter.eq(sent), bits.eq(0)]
                m.next = "bit"
            with m.State("bit"):
                send(Symbol.BIT)
                with unless_held():
                    m.d.sync += [shifter.eq(Cat(line.sda, shifter)), bits.eq(bits + 1)]
                    with m.If((receives == ninth) & line.bit & ~line.sda):  # a 1 of ours is low
                        stop(Fault.STUCK)
                    with m.Elif(ninth):
                        m.next = "byte"
            with m.State("byte"):
                m.d.sync += byte.eq(byte + 1)
                with m.If(byte[2]):
                    m.d.sync += answer.word[:8].eq(shifter[1:])
                with m.Else():
                    m.d.sync += answer.word.eq(shifter[1:] << 8)
                with m.If(~receives & shifter[0]):
                    stop(Fault.MISSING)
                with m.Elif(last):
                    stop(Fault.NONE)
                with m.Elif((byte == 1) & ~transfer.writes):
                    m.next = "restart"
                with m.Else():
                    m.d.sync += byte.eq(Mux(byte == 1, 3, byte + 1))
                    m.next = "choose"
            with m.State("stop"):
                send(Symbol.STOP)
                with unless_held():
                    m.d.sync += bits.eq(bits + 1)
                    with m.If(line.sda):
                        m.d.sync += self.recovered.eq(opening | (bits != 0))
                        m.next = "answer"
                        with m.If(opening):
                            m.next = "start"
                    with m.Else():
                        with m.If(~opening | ninth):
                            m.d.sync += answer.fault.eq(Fault.STUCK)
                        with m.If(ninth):
                            m.next = "answer"
            with m.State("answer"):
                m.d.comb += [self.i.ready.eq(1), self.o.valid.eq(1)]
                m.next = "idle"
        return m
