"""The top of the frame delay, with the choice between the stored picture and the live one."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Cat, DomainRenamer, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ....spec.panel import Panel
from ....spec.video.frame_delay import FRAME_DELAY_BLOCK, ring_of
from ...lib.pipeline import clocked, delay_flag
from ...ports import beat, control, pixels
from .fifo import CountingFifo
from .link import Link
from .master import Master, axi_memory, word_of
from .session import Session


class FrameDelay(wiring.Component):
    """Delays the pixels by one frame. Where the memory fails to deliver, the live pixels pass.

    Members in domain `video`
    -------------------------
    i : In(beat(panel))
        The video.
    o : Out(beat(panel))
        Its flags `latency` clocks later, with the pixels of a frame ago.
    ahead : Out(pixels(panel))
        The pixels of `i`, on the beats of `o`.
    idle : In(1)
        The core's `idle`.
    line_ends : Out(1)
        A line's last beat is inside the delay, so the core's `ready` does not yet know of it.
    control : In(control(block))
        The registers of block `frame_delay`.

    Members in domain `memory`
    --------------------------
    bus : Out(axi_memory(panel))
        The AXI4 master. The domain's reset must be that of the bus.
    """

    latency = 1 + Session.latency + 1

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        members = {
            "i": In(beat(panel)),
            "o": Out(beat(panel)),
            "ahead": Out(pixels(panel)),
            "idle": In(1),
            "line_ends": Out(1),
            "control": In(control(FRAME_DELAY_BLOCK.block(panel))),
            "bus": Out(axi_memory(panel)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self._panel
        word, depth = word_of(panel), ring_of(panel).fifo_words
        m.submodules.link = link = Link(len(self.control.base_page))
        cleared = ResetInserter({"video": link.video_clear, "memory": link.memory_clear})
        m.submodules.session = session = cleared(DomainRenamer("video")(Session(panel)))
        m.submodules.to_write = to_write = cleared(CountingFifo(word, depth, "video", "memory"))
        m.submodules.master = master = cleared(DomainRenamer("memory")(Master(panel)))
        m.submodules.read = read = cleared(CountingFifo(word, depth, "memory", "video"))
        m.submodules.choice = DomainRenamer("video")(self._choose(session, link))

        connect(m, session.to_write, to_write.i)
        connect(m, to_write.o, master.to_write)
        connect(m, master.bus, flipped(self.bus))
        connect(m, master.read, read.i)
        connect(m, read.o, session.read)
        m.d.comb += [
            link.wanted.eq(self.control.run),
            link.base_page.eq(self.control.base_page),
            link.close.eq(session.ended),
            link.failed.eq(master.failed),
            link.at_rest.eq(master.at_rest),
            session.open.eq(link.open),
            session.outdated.eq(link.outdated),
            session.idle.eq(self.idle),
            master.page.eq(link.page),
            master.working.eq(link.working),
            master.clear.eq(link.memory_clear),
            self.control.busy.eq(link.busy),
        ]
        return m

    def _choose(self, session: Any, link: Link) -> Module:
        """Choose the pixels. After a failure the memory must get some frames right before it is
        used.
        """
        m, registers = Module(), self.control
        stages = [self.i, *(Signal.like(self.i, name=f"beat{n}") for n in range(self.latency))]
        m.d.sync += [later.eq(earlier) for earlier, later in pairwise(stages)]
        *_, coming, live, out = stages
        m.d.comb += [session.i.eq(stages[1]), self.o.eq(out)]
        m.d.comb += self.ahead.eq(clocked(m, live.pixels))
        m.d.sync += self.line_ends.eq(Cat(it.valid & it.last for it in stages[:-1]).any())

        trial = Signal(len(registers.retry_frames))  # frames that it has yet to get right
        trusted = delay_flag(m, trial == 0, 1)
        passed = delay_flag(m, session.o.valid & session.frame_ends & ~session.ended & ~trusted, 1)
        with m.If(session.late | session.error):
            m.d.sync += trial.eq(registers.retry_frames)
        with m.Elif(passed):
            m.d.sync += trial.eq(trial - 1)

        showing = Signal()
        with m.If(coming.valid & coming.first):
            m.d.sync += showing.eq(trusted)
        from_memory = session.o.valid & showing
        with m.If(from_memory):
            m.d.sync += out.pixels.eq(session.o.payload)
        with m.If(live.valid | ~link.open):
            m.d.sync += registers.delayed.eq(from_memory)

        begins_live = delay_flag(m, live.valid & live.first & ~from_memory, 1)
        events = (session.late, session.error, begins_live)
        counters = (registers.late, registers.errors, registers.live_frames)
        for event, counter in zip(events, counters, strict=True):
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)
        return m
