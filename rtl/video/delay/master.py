"""The AXI4 master: from the write FIFO into a ring buffer, and from there into the read FIFO."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ....spec.panel import Panel
from ....spec.panel.sections.frame_delay import PAGE_BITS
from ....spec.video.frame_delay import PIXEL_BITS, ring_of
from ...lib.pipeline import clocked, count, delay_flag
from .fifo import fifo_entrance, fifo_exit

_INCREMENTING = 0b01
_NORMAL_BUFFERABLE = 0b0011
_NON_SECURE_DATA = 0b010
_ERROR = 1  # the bit of a response that SLVERR and DECERR share


def word_of(panel: Panel) -> data.ArrayLayout:
    """The pixels of one word of memory, earliest first, without their padding."""
    return data.ArrayLayout(3 * panel.lcd.bits, ring_of(panel).data_bits // PIXEL_BITS)


def axi_memory(panel: Panel) -> wiring.Signature:
    """AXI4 as a master sees it. An output that is never driven keeps its `init`."""
    ring = ring_of(panel)
    address = {
        "id": Out(1),
        "addr": Out(panel.frame_delay.address_bits),
        "len": Out(8, init=ring.burst_words - 1),
        "size": Out(3, init=exact_log2(ring.data_bits // 8)),
        "burst": Out(2, init=_INCREMENTING),
        "lock": Out(1),
        "cache": Out(4, init=_NORMAL_BUFFERABLE),
        "prot": Out(3, init=_NON_SECURE_DATA),
        "valid": Out(1),
        "ready": In(1),
    }
    strobes = ring.data_bits // 8
    write = {"data": Out(ring.data_bits), "strb": Out(strobes, init=(1 << strobes) - 1)}
    write |= {"last": Out(1), "valid": Out(1), "ready": In(1)}
    response = {"id": In(1), "resp": In(2), "valid": In(1), "ready": Out(1, init=1)}
    read = {"data": In(ring.data_bits), "last": In(1), **response}
    channels = {"aw": address, "w": write, "b": response, "ar": address, "r": read}
    return wiring.Signature(
        {channel + name: it for channel, ports in channels.items() for name, it in ports.items()}
    )


class Master(wiring.Component):
    """Writes bursts round the ring buffer, and reads each back once its write has been answered.

    A write begins only when all its words are in the FIFO, and a read only when there is room for
    all its words, so no channel ever waits for the video. Bursts are aligned to their own size, and
    so cross no page. A FIFO's worth of words may be outstanding in each direction.

    The session takes a word before it gives the word that replaces it, so none is overwritten
    early.

    Members
    -------
    bus : Out(axi_memory(panel))
        The five AXI4 channels.
    to_write : Out(fifo_exit(word, fifo_words))
        The words to store.
    read : Out(fifo_entrance(word, fifo_words))
        The words that were read back.
    page : In(page_bits)
        As on the link.
    working : In(1)
        As on the link.
    failed, at_rest : Out(1)
        As on the link.
    clear : In(1)
        This component is being reset.
    """

    def __init__(self, panel: Panel) -> None:
        self._ring, word = ring_of(panel), word_of(panel)
        members = {
            "bus": Out(axi_memory(panel)),
            "to_write": Out(fifo_exit(word, self._ring.fifo_words)),
            "read": Out(fifo_entrance(word, self._ring.fifo_words)),
            "page": In(panel.frame_delay.address_bits - PAGE_BITS),
            **dict.fromkeys(("working", "clear"), In(1)),
            **dict.fromkeys(("failed", "at_rest"), Out(1)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, bus, ring = Module(), self.bus, self._ring
        within = exact_log2(ring.burst_words)  # the bits of a FIFO's count that lie within a burst
        count_bits = len(self.read.taken) - within

        # Each counts bursts. Up to a whole ring lies between `stored` and `reads`.
        writes, received = Signal(count_bits), Signal(count_bits)
        stored = Signal(max(count_bits, ring.bursts.bit_length()))
        reads = Signal.like(stored)

        def under_a_fifo(later: Value, earlier: Value) -> Value:
            return ~(later[:count_bits] - earlier[:count_bits])[count_bits - 1]

        may_write = (self.to_write.arrived[within:] != writes) & under_a_fifo(writes, stored)
        may_read = (stored != reads) & under_a_fifo(reads, self.read.taken[within:])
        write_begins = self._address(m, may_write, writes, bus.awaddr, bus.awvalid, bus.awready)
        read_begins = self._address(m, may_read, reads, bus.araddr, bus.arvalid, bus.arready)

        words = self.to_write.words
        _, last_word = count(m, bus.wvalid & bus.wready, ring.burst_words, "word")
        padding = Const(0, PIXEL_BITS - len(words.payload[0]))
        m.d.comb += [
            self.to_write.released.eq(writes << within),
            bus.wdata.eq(Cat(Cat(pixel, padding) for pixel in words.payload)),
            bus.wlast.eq(last_word),
            bus.wvalid.eq(words.valid),
            words.ready.eq(bus.wready),
        ]

        # A clock after the bus. No word passes from the first error on.
        errs = bus.bvalid & bus.bresp[_ERROR] | bus.rvalid & bus.rresp[_ERROR]
        m.d.sync += self.failed.eq(self.failed | errs)
        m.d.comb += self.read.words.valid.eq(delay_flag(m, bus.rvalid, 1) & ~self.failed)
        for n, pixel in enumerate(self.read.words.payload):
            m.d.comb += pixel.eq(clocked(m, bus.rdata.word_select(n, PIXEL_BITS)[: len(pixel)]))
        with m.If(delay_flag(m, bus.bvalid, 1)):
            m.d.sync += stored.eq(stored + 1)
        with m.If(delay_flag(m, bus.rvalid & bus.rlast, 1)):
            m.d.sync += received.eq(received + 1)

        answered = (writes == stored[:count_bits]) & (received == reads[:count_bits])
        m.d.comb += self.at_rest.eq(answered & ~write_begins & ~read_begins)
        return m

    def _address(
        self, m: Module, may: Value, begun: Signal, addr: Signal, valid: Signal, ready: Signal
    ) -> Value:
        """Drive an address channel, and count in `begun`. Gives a pulse just before each count."""
        within = exact_log2(self._ring.burst_bytes)
        begins = Signal()
        m.d.sync += [
            begins.eq(may & self.working & ~begins & ~valid),
            valid.eq(begins | valid & ~ready),
        ]
        with m.If(begins):
            m.d.sync += begun.eq(begun + 1)

        burst = Signal(len(addr) - within, reset_less=True)
        steps = delay_flag(m, valid & ready, 1)
        _, ring_ends = count(m, steps, self._ring.bursts, "place")
        with m.If(self.clear | steps & ring_ends):
            m.d.sync += burst.eq(self.page << PAGE_BITS - within)
        with m.Elif(steps):
            m.d.sync += burst.eq(burst + 1)
        m.d.comb += addr.eq(burst << within)
        return begins
