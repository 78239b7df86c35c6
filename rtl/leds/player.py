"""Playing an LED chip's script."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.leds.script import FLAG_CLOCKS, GATHER_CLOCKS, Op, Script, Step
from ..lib.pipeline import count, delay_flag
from ..lib.ram import READ_CLOCKS
from ..lib.shifter import Shifter
from .ports import DRIVE_CLOCKS, feed, led_name

_FETCH_CLOCKS = READ_CLOCKS + DRIVE_CLOCKS
assert (GATHER_CLOCKS, FLAG_CLOCKS) == (_FETCH_CLOCKS + 1, READ_CLOCKS + 1)


class Player(wiring.Component):
    """Runs a script on all chains at once.

    Members
    -------
    entry, led : a place in the channel map, and READ_CLOCKS later what stands there.
    chip : the chip that is being addressed, counted from the nearest.
    lines : the control lines, as in `Lines`.
    flag : `led` has a flag raised. This holds until `flag_ready`.
    flag_short : it is the short flag, not the open one.
    ends : the script has come to its end.
    """

    def __init__(self, script: Script) -> None:
        self._script, self._stride = script, script.chains * script.panel.driver.channels
        bits = script.panel.driver.drive_bits
        widths = {
            name: max(column).bit_length()
            for name, column in zip(Step._fields, zip(*script.steps, strict=True), strict=True)
        }
        self._shifter = Shifter(bits, script.half, script.chains)
        self._words = Signal(data.ArrayLayout(bits, script.chains), name="words")
        self._number = Signal(range(len(script.steps)), name="number")
        self._step = Signal(data.StructLayout(widths), name="step", reset_less=True)
        self._left = Signal(widths["count"], name="left")
        super().__init__(
            {
                "feed": In(feed(script.panel)),
                "entry": Out(range(script.chips * self._stride)),
                "led": In(led_name(script.panel)),
                "chip": Out(range(script.chips), init=script.chips - 1),
                "lines": Out(2, init=script.lines_at_reset),
                "sclk": Out(1),
                "sdo": Out(script.chains),
                "sdi": In(script.chains),
                "flag": Out(1),
                "flag_short": Out(1),
                "flag_ready": In(1),
                "ends": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shifter, step = self._shifter, self._step
        m.submodules.shifter = shifter
        m.d.comb += [
            shifter.i.payload.words.eq(self._words),
            shifter.i.payload.length.eq(step.bits),
            shifter.sdi.eq(self.sdi),
            self.sclk.eq(shifter.sclk),
            self.sdo.eq(shifter.sdo),
            self.feed.led.eq(self.led),
            self.flag_short.eq(step.op == Op.SHORT),
        ]
        with m.Switch(self._number):
            for number, own in enumerate(self._script.steps):
                with m.Case(number):
                    m.d.sync += step.eq(step.shape().const(own._asdict()))
            with m.Default():
                m.d.sync += step.eq(0)

        # The map holds a channel of every chain side by side, and is walked one entry at a time.
        gathers, names = Signal(), Signal()
        _, last_chain = count(m, gathers | names, self._script.chains, "chain")
        with m.If(gathers | names):
            m.d.sync += self.entry.eq(self.entry + Mux(gathers & self._script.ascending, 1, -1))
        gathered = self._gather(m, gathers, last_chain)

        with m.FSM():
            with m.State("fetch"):
                m.next = "decode"
            with m.State("decode"):
                self._decode(m)
            with m.State("pause"):
                self._repeat(m, "pause")
            with m.State("gather"):
                m.d.comb += gathers.eq(1)
                with m.If(last_chain):
                    m.next = "gathering"
            with m.State("gathering"), m.If(gathered):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += shifter.i.valid.eq(1)
                with m.If(shifter.i.ready), m.Switch(step.op):
                    with m.Case(Op.SEND):
                        self._repeat(m, "offer")
                    with m.Case(Op.DUTIES):
                        self._repeat(m, "gather")
                    with m.Default():
                        m.next = "reply"
            self._flag_states(m, names, last_chain)
        return m

    def _gather(self, m: Module, gathers: Value, last_chain: Value) -> Value:
        """Collect a duty for each chain as they are looked up. Returns when the last arrives."""
        words, drive = self._words, self.feed.drive
        with m.If(delay_flag(m, gathers, _FETCH_CLOCKS)):
            if self._script.ascending:
                m.d.sync += words.eq(Cat(*words[1:], drive[8:], drive[:8]))
            else:
                m.d.sync += words.eq(Cat(drive, *words[:-1]))
        return delay_flag(m, gathers & last_chain, _FETCH_CLOCKS)

    def _decode(self, m: Module) -> None:
        script, step, port = self._script, self._step, self.feed
        top, following = script.steps.index(Step(Op.AWAIT_SET)), self._number + 1
        base = Signal.like(self.entry, init=(script.chips - 1) * self._stride)
        m.d.sync += [self._left.eq(step.count), self.entry.eq(base + step.value)]
        with m.Switch(step.op):
            with m.Case(Op.SEND, Op.OPEN, Op.SHORT):
                m.d.sync += [word.eq(step.value) for word in self._words]
                m.next = "offer"
            with m.Case(Op.DUTIES):
                m.next = "gather"
            with m.Case(Op.LINES), m.If(self._shifter.idle):
                m.d.sync += self.lines.eq(step.value)
                m.next = "pause"
            with m.Case(Op.NEXT_CHIP):
                with m.If(self.chip == 0):
                    m.d.sync += [self.chip.eq(self.chip.init), base.eq(base.init)]
                    self._go_to(m, following)
                with m.Else():
                    m.d.sync += [self.chip.eq(self.chip - 1), base.eq(base - self._stride)]
                    self._go_to(m, step.value)
            with m.Case(Op.AWAIT_SET):
                m.d.comb += port.idle.eq(1)
                with m.If(port.offered):
                    self._go_to(m, following)
            with m.Case(Op.AWAIT_DUE):
                with m.If(port.withdrawn):
                    m.d.comb += port.done.eq(1)
                    self._go_to(m, top)
                with m.Elif(port.due):
                    m.d.sync += port.reached.eq(script.panel.zones)
                    self._go_to(m, following)
            with m.Case(Op.SHOWN):
                m.d.sync += port.reached.eq(0)
                m.d.comb += port.done.eq(1)
                self._go_to(m, following)
            with m.Case(Op.END):
                m.d.comb += self.ends.eq(1)
                self._go_to(m, top)

    def _flag_states(self, m: Module, names: Signal, last_chain: Value) -> None:
        """Take the bit that each chain returns, and name its LED."""
        flags, reply = Signal.like(self.sdi), self._shifter.o
        with m.State("reply"), m.If(reply.valid):
            m.d.sync += flags.eq(Cat(word[0] for word in reply.payload))
            m.next = "name 0"
        for clock in range(READ_CLOCKS):
            with m.State(f"name {clock}"):
                m.next = f"name {clock + 1}"
        with m.State(f"name {READ_CLOCKS}"):
            m.d.comb += self.flag.eq(flags[-1])
            with m.If(~self.flag | self.flag_ready):
                m.d.comb += names.eq(1)
                m.d.sync += flags.eq(flags << 1)
                m.next = "name 0"
                with m.If(last_chain):
                    self._repeat(m, "offer")

    def _go_to(self, m: Module, number: Any) -> None:
        m.d.sync += self._number.eq(number)
        m.next = "fetch"

    def _repeat(self, m: Module, state: str) -> None:
        """Enter `state` until the step's count is used up, and then go on to the next step."""
        m.d.sync += self._left.eq(self._left - 1)
        m.next = state
        with m.If(self._left == 1):
            self._go_to(m, self._number + 1)
