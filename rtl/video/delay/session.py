"""The frame delay's video side, from one restart until the next fault."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.panel import Panel
from ....spec.video.frame_delay import FIFO_MARGIN, ring_of
from ...lib.pipeline import clocked, count, delay, delay_flag
from ...ports import beat, flow, pixels
from .fifo import fifo_entrance, fifo_exit
from .master import word_of


class Session(wiring.Component):
    """Stores every beat from a frame's first on. From the next frame on, it reads one for each.

    Words and bursts ignore where lines and frames end.

    Members
    -------
    i : In(beat(panel))
        The video.
    o : Out(flow(pixels(panel)))
        The pixels of a frame ago, `latency` clocks after their beat on `i`, if the memory has
        delivered them.
    frame_ends : Out(1)
        With `o`: this is a frame's last beat.
    to_write : Out(fifo_entrance(word, fifo_words))
        The words for the memory.
    read : Out(fifo_exit(word, fifo_words))
        The words from the memory.
    open, outdated : In(1)
        As on the link.
    idle : In(1)
        The core has started afresh, so a stored frame is stale.
    ended : Out(1)
        The session is over, and gives nothing more until it is reset.
    late, error : Out(1)
        A pulse if the memory ends the session by being too slow, or by an error.
    """

    latency = 2

    def __init__(self, panel: Panel) -> None:
        self._panel, self._ring, word = panel, ring_of(panel), word_of(panel)
        members = {
            "i": In(beat(panel)),
            "o": Out(flow(pixels(panel))),
            "to_write": Out(fifo_entrance(word, self._ring.fifo_words)),
            "read": Out(fifo_exit(word, self._ring.fifo_words)),
            **dict.fromkeys(("open", "outdated", "idle"), In(1)),
            **dict.fromkeys(("frame_ends", "ended", "late", "error"), Out(1)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, video, panel, ring = Module(), self.i, self._panel, self._ring

        # Clock 0: where the beat belongs.
        started, in_frame = Signal(), Signal()
        filled = Signal()  # a whole frame has been given to the memory
        counted = video.valid & (started | video.first)
        _, line_ends = count(m, counted, panel.line_beats, "beat")
        _, last_line = count(m, counted & line_ends, panel.lcd.height, "line")
        frame_ends = line_ends & last_line
        with m.If(counted):
            m.d.sync += [started.eq(1), in_frame.eq(~frame_ends), filled.eq(filled | frame_ends)]

        # Clock 1: the beat is packed into a word, and the beat of a frame ago is taken from
        # another.
        stores, takes, misplaced = Signal(), Signal(), Signal()
        m.d.sync += [
            stores.eq(counted),
            takes.eq(counted & filled),
            misplaced.eq(counted & ((video.first == in_frame) | (video.last != line_ends))),
        ]
        to_memory, from_memory = self.to_write.words, self.read.words
        packed = Signal(to_memory.payload.shape().size, reset_less=True)
        _, word_full = count(m, stores, ring.beats_per_word, "to_memory")
        slot, word_empty = count(m, takes, ring.beats_per_word, "from_memory")
        beat_bits = pixels(panel).size
        newest = clocked(m, video.pixels)
        with m.If(stores):
            m.d.sync += packed.eq(Cat(packed[beat_bits:], newest))
        m.d.comb += [
            self.read.released.eq(self.read.arrived),
            from_memory.ready.eq(takes & word_empty),
        ]

        # Clock 2: the word to write, the pixels that were read, and whether the session goes on.
        fifo_level = Signal.like(self.to_write.written)
        too_slow = takes & ~from_memory.valid | delay_flag(
            m, fifo_level >= ring.fifo_words - FIFO_MARGIN, 1
        )
        stale = self.outdated | self.idle & filled
        under_way = started & ~self.ended
        m.d.comb += [
            to_memory.payload.eq(packed),
            self.o.payload.eq(
                clocked(m, from_memory.payload.as_value().word_select(slot, beat_bits))
            ),
            self.frame_ends.eq(delay(m, frame_ends, self.latency)),
        ]
        m.d.sync += [
            fifo_level.eq(self.to_write.written - self.to_write.taken),
            to_memory.valid.eq(stores & word_full & ~self.ended),
            self.o.valid.eq(takes & from_memory.valid & ~misplaced & self.open & ~self.ended),
            self.ended.eq(self.ended | misplaced | too_slow | stale | ~self.open),
            self.late.eq(under_way & self.open & too_slow & ~misplaced),
            self.error.eq(under_way & ~self.open),
        ]
        return m
