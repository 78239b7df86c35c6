"""The sequencer that runs an LED driver chip's script (see spec/leds/script.py)."""

from typing import Any

from amaranth.hdl import Array, C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.script import FLAG_CLOCKS, GATHER_CLOCKS, PLACE_BITS, Cue, Op, Script, Step
from ...spec.leds.steps import step_plan
from ..lib.pipeline import count, delay_flag
from ..lib.ram import READ_CLOCKS
from ..lib.shifter import Shifter
from .edge_shifter import EdgeShifter
from .ports import DRIVE_CLOCKS, drive_clocks, feed, led_name

assert (GATHER_CLOCKS, FLAG_CLOCKS) == (READ_CLOCKS + DRIVE_CLOCKS + 1, READ_CLOCKS + 1)


class Player(wiring.Component):
    """Runs a script on all chains at once. The script is a ROM of steps, each with an operation.

    Members
    -------
    feed : In(feed(panel))
        The sets, from the scheduler.
    entry : Out(range(channels of all chains))
        An address in the channel map.
    led : In(led_name(panel))
        The map's entry at that address, READ_CLOCKS later.
    chip : Out(range(chips per chain))
        The chip that is being addressed, counted from the nearest.
    cues : In(2)
        One bit per `Cue`, high at that moment of a free-running VSYNC.
    fetched : Out(1)
        `feed.drive` holds a drive code that is on its way to a chip.
    lines : Out(2)
        The control lines, as in `Lines`.
    sclk : Out(1)
        The serial clock.
    sdo : Out(chains)
        Each chain's data input.
    sdi : In(chains)
        Each chain's return line.
    flag : Out(1)
        A chip has flagged `led`.
    flag_short : Out(1)
        That flag reports a short circuit, and not an open one.
    ends : Out(1)
        A pulse at the end of the script.
    """

    def __init__(self, script: Script) -> None:
        self._script, self._stride = script, script.chains * script.block_channels
        bits, self._first = script.word_bits, 0 if script.ascending else script.blocks - 1
        widths = {
            name: max(column).bit_length()
            for name, column in zip(Step._fields, zip(*script.steps, strict=True), strict=True)
        }
        kind = EdgeShifter if script.both_edges else Shifter
        self._shifter = kind(bits, script.half, script.chains)
        self._matched = Signal(script.chains, name="matched")
        self._words = Signal(data.ArrayLayout(bits, script.chains), name="words")
        self._number = Signal(range(len(script.steps)), name="number", init=script.entry)
        # A 1 shifts in at each end of the script, so that flags read during the set-up are ignored.
        self._ended = Signal(2, name="ended") if script.entry else C(0b11)
        self._step = Signal(data.StructLayout(widths), name="step", reset_less=True)
        self._left = Signal(widths["count"], name="left")
        # Until a set has been shown the current is the lowest, so that a dark set cannot flash.
        most = step_plan(script.panel).most_halvings
        self._halvings = Signal(range(most + 1), name="halvings", init=most)
        super().__init__(
            {
                "feed": In(feed(script.panel)),
                "entry": Out(range(script.blocks * self._stride)),
                "led": In(led_name(script.panel)),
                "chip": Out(range(script.blocks), init=self._first),
                "cues": In(len(Cue)),
                "fetched": Out(1),
                "lines": Out(2, init=script.lines_at_reset),
                "sclk": Out(1),
                "sdo": Out(script.chains),
                "sdi": In(script.chains),
                "flag": Out(1),
                "flag_short": Out(1),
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
            self.sclk.eq(shifter.sclk),
            self.sdo.eq(shifter.sdo),
            self.feed.led.eq(self.led),
            self.flag_short.eq(step.op == Op.SHORT),
        ]
        if isinstance(shifter, EdgeShifter):
            m.d.comb += [shifter.i.payload.marked.eq(step.marked), self.lines.eq(shifter.mark)]
        else:
            m.d.comb += shifter.sdi.eq(self.sdi)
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
                    with m.Case(Op.SEND, *[Op.CURRENT] * self._script.uses(Op.CURRENT)):
                        self._repeat(m, "offer")
                    with m.Case(Op.DUTIES):
                        self._repeat(m, "gather")
                    if self._script.uses(Op.EXPECT):
                        with m.Case(Op.SEND_IF):
                            self._repeat(m, "offer")
                        with m.Case(Op.EXPECT):
                            m.next = "compare"
                    if self._script.uses(Op.OPEN):
                        with m.Default():
                            m.next = "reply"
            if isinstance(shifter, Shifter):
                self._reply_states(m, shifter.o, names, last_chain)
        return m

    def _gather(self, m: Module, gathers: Value, last_chain: Value) -> Value:
        """Collect a drive code for each chain from the look-ups. The result flags the last one."""
        words, drive = self._words, self.feed.drive
        fetching = READ_CLOCKS + drive_clocks(self._script.panel)
        if self._script.low_byte_first:
            drive = Cat(drive[8:], C(0, 16 - len(drive)), drive[:8])
        m.d.comb += self.fetched.eq(delay_flag(m, gathers, fetching))
        with m.If(self.fetched):
            if self._script.ascending:
                m.d.sync += words.eq(Cat(*words[1:], drive))
            else:
                m.d.sync += words.eq(Cat(drive, *words[:-1]))
        return delay_flag(m, gathers & last_chain, fetching)

    def _decode(self, m: Module) -> None:
        """The state that begins a step, and carries it out if it shifts nothing."""
        script, step, port = self._script, self._step, self.feed
        top, following = script.steps.index(Step(Op.AWAIT_SET)), self._number + 1
        base = Signal.like(self.entry, init=self._first * self._stride)
        way = 1 if script.ascending else -1
        m.d.sync += [self._left.eq(step.count), self.entry.eq(base + step.value[:PLACE_BITS])]
        with m.Switch(step.op):
            with m.Case(Op.SEND, Op.OPEN, Op.SHORT):
                m.d.sync += [word.eq(step.value) for word in self._words]
                m.next = "offer"
            with m.Case(Op.DUTIES):
                m.next = "gather"
            if isinstance(self._shifter, Shifter):
                with m.Case(Op.LINES), m.If(self._shifter.idle):
                    m.d.sync += self.lines.eq(step.value)
                    m.next = "pause"
            with m.Case(Op.NEXT_CHIP):
                with m.If(self.chip == script.blocks - 1 - self._first):
                    m.d.sync += [self.chip.eq(self.chip.init), base.eq(base.init)]
                    self._go_to(m, following)
                with m.Else():
                    m.d.sync += [self.chip.eq(self.chip + way), base.eq(base + way * self._stride)]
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
                m.d.sync += [port.reached.eq(0), self._halvings.eq(port.halvings)]
                m.d.comb += port.done.eq(1)
                self._go_to(m, following)
            with m.Case(Op.END):
                m.d.comb += self.ends.eq(1)
                if script.entry:
                    m.d.sync += self._ended.eq(self._ended << 1 | 1)
                self._go_to(m, Mux(self._ended[0], top, script.entry))
            self._decode_rare(m, following)

    def _decode_rare(self, m: Module, following: Value) -> None:
        """Decode the operations that only some scripts use. The others do not pay for them."""
        script, step = self._script, self._step
        if script.uses(Op.AWAIT_CUE):
            with m.Case(Op.AWAIT_CUE), m.If(self.cues.bit_select(step.value[0], 1)):
                self._go_to(m, following)
        if script.uses(Op.ONE_CHIP):
            with m.Case(Op.ONE_CHIP):
                turn, _ = count(m, step.value[0], script.blocks, "turn")
                m.d.sync += self.chip.eq(Mux(step.value[0], turn, self._first))
                self._go_to(m, following)
        if script.uses(Op.CURRENT):
            with m.Case(Op.CURRENT):
                words = Array(Array(its)[self._halvings] for its in script.currents)
                chosen = words[step.value[: (len(words) - 1).bit_length()]]
                m.d.sync += [word.eq(chosen) for word in self._words]
                m.next = "offer"
        if script.uses(Op.EXPECT):
            with m.Case(Op.EXPECT, Op.SEND_IF):
                for word, matched in zip(self._words, self._matched, strict=True):
                    m.d.sync += word.eq(Mux(matched & (step.op == Op.SEND_IF), step.value, 0))
                m.next = "offer"

    def _reply_states(self, m: Module, reply: Any, names: Signal, last_chain: Value) -> None:
        """The states that read: compare each chain's byte, or take its flag and find the LED."""
        if self._script.uses(Op.EXPECT):
            with m.State("compare"), m.If(reply.valid):
                equal = (word[:8] == self._step.value[:8] for word in reply.payload)
                m.d.sync += self._matched.eq(Cat(equal))
                self._go_to(m, self._number + 1)
        if not self._script.uses(Op.OPEN):
            return
        flags = Signal.like(self.sdi)
        with m.State("reply"), m.If(reply.valid):
            m.d.sync += flags.eq(Cat(word[0] for word in reply.payload))
            m.next = "name 0"
        for clock in range(READ_CLOCKS):
            with m.State(f"name {clock}"):
                m.next = f"name {clock + 1}"
        with m.State(f"name {READ_CLOCKS}"):
            m.d.comb += [self.flag.eq(flags[-1] & self._ended[1]), names.eq(1)]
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
