"""Playing an LED chip's script."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.tables.driver_script import FLAG_CLOCKS, GATHER_CLOCKS, Op, Script, Step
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
        script, port, drive = self._script, self.feed, self.feed.drive
        m.submodules.shifter = shifter = Shifter(len(drive), script.half, script.chains)
        number = Signal(range(len(script.steps)))
        step = self._fetch(m, number)
        left, flags = Signal.like(step.count), Signal.like(self.sdi)
        words = Signal.like(shifter.i.payload.words)
        reads = (step.op == Op.OPEN) | (step.op == Op.SHORT)
        m.d.comb += [
            shifter.i.payload.words.eq(words),
            shifter.i.payload.length.eq(step.bits),
            shifter.sdi.eq(self.sdi),
            port.led.eq(self.led),
            self.sclk.eq(shifter.sclk),
            self.sdo.eq(shifter.sdo),
            self.flag_short.eq(step.op == Op.SHORT),
        ]

        # The map holds a channel of every chain side by side, and is walked one entry at a time.
        farthest = (script.chips - 1) * self._stride
        base, walks, gathers = Signal.like(self.entry, init=farthest), Signal(), Signal()
        _, last_chain = count(m, walks, script.chains, "chain")
        with m.If(walks):
            m.d.sync += self.entry.eq(self.entry + Mux(gathers & script.ascending, 1, -1))
        gathered = delay_flag(m, gathers & last_chain, _FETCH_CLOCKS)
        with m.If(delay_flag(m, gathers, _FETCH_CLOCKS)):
            up, down = Cat(*words[1:], drive[8:], drive[:8]), Cat(drive, *words[:-1])
            m.d.sync += words.eq(up if script.ascending else down)

        def go_to(target: Any) -> None:
            m.d.sync += number.eq(target)
            m.next = "fetch"

        def repeat(state: str) -> None:
            m.d.sync += left.eq(left - 1)
            m.next = state
            with m.If(left == 1):
                go_to(number + 1)

        top = script.steps.index(Step(Op.AWAIT_SET))
        with m.FSM():
            with m.State("fetch"):
                m.next = "decode"
            with m.State("decode"):
                m.d.sync += [left.eq(step.count), self.entry.eq(base + step.value)]
                with m.Switch(step.op):
                    with m.Case(Op.SEND, Op.OPEN, Op.SHORT):
                        m.d.sync += words.eq(step.value[: len(drive)].replicate(script.chains))
                        m.next = "offer"
                    with m.Case(Op.DUTIES):
                        m.next = "gather"
                    with m.Case(Op.LINES), m.If(shifter.idle):
                        m.d.sync += self.lines.eq(step.value)
                        m.next = "pause"
                    with m.Case(Op.NEXT_CHIP):
                        with m.If(self.chip == 0):
                            m.d.sync += [self.chip.eq(script.chips - 1), base.eq(farthest)]
                            go_to(number + 1)
                        with m.Else():
                            m.d.sync += [self.chip.eq(self.chip - 1), base.eq(base - self._stride)]
                            go_to(step.value)
                    with m.Case(Op.AWAIT_SET):
                        m.d.comb += port.idle.eq(1)
                        with m.If(port.offered):
                            go_to(number + 1)
                    with m.Case(Op.AWAIT_DUE):
                        with m.If(port.withdrawn):
                            m.d.comb += port.done.eq(1)
                            go_to(top)
                        with m.Elif(port.due):
                            go_to(number + 1)
                    with m.Case(Op.SHOWN):
                        m.d.comb += port.done.eq(1)
                        go_to(number + 1)
                    with m.Case(Op.END):
                        m.d.comb += self.ends.eq(1)
                        go_to(top)
            with m.State("pause"):
                repeat("pause")
            with m.State("gather"):
                m.d.comb += [gathers.eq(1), walks.eq(1)]
                with m.If(last_chain):
                    m.next = "gathering"
            with m.State("gathering"), m.If(gathered):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += shifter.i.valid.eq(1)
                with m.If(shifter.i.ready):
                    with m.If(reads):
                        m.next = "reply"
                    with m.Elif(step.op == Op.DUTIES):
                        repeat("gather")
                    with m.Else():
                        repeat("offer")
            with m.State("reply"), m.If(shifter.o.valid):
                m.d.sync += flags.eq(Cat(word[0] for word in shifter.o.payload))
                m.next = "name 0"
            for clock in range(READ_CLOCKS):
                with m.State(f"name {clock}"):
                    m.next = f"name {clock + 1}"
            with m.State(f"name {READ_CLOCKS}"):
                m.d.comb += self.flag.eq(flags[-1])
                with m.If(~self.flag | self.flag_ready):
                    m.d.comb += walks.eq(1)
                    m.d.sync += flags.eq(flags << 1)
                    m.next = "name 0"
                    with m.If(last_chain):
                        repeat("offer")
        return m

    def _fetch(self, m: Module, number: Signal) -> Any:
        """Step `number` of the script, one clock later."""
        steps = self._script.steps
        widths = {name: max(getattr(s, name) for s in steps).bit_length() for name in Step._fields}
        widths["value"] = max(widths["value"], len(self.feed.drive))
        layout = data.StructLayout(widths)
        step = Signal(layout, reset_less=True)
        with m.Switch(number):
            for index, own in enumerate(steps):
                with m.Case(index):
                    m.d.sync += step.eq(layout.const({k: int(v) for k, v in own._asdict().items()}))
            with m.Default():
                m.d.sync += step.eq(0)
        return step
