"""The stream ports lose, repeat and reorder nothing, under any stalls and any markers."""

from amaranth.hdl import Assert, Cat, Cover, Fragment, Module, Mux, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from support.formal import prove
from support.video import inner_signals, tiny_panel
from zonelight.rtl.lib.pipeline import clocked
from zonelight.rtl.video.axi_stream import AxiVideo

LATENCY, BEATS, LINES = 2, 2, 4


class Peephole:
    """A platform that gives the FIFO's memory one more read port."""

    def get_memory(self, memory):
        m, copy = Module(), Memory(shape=memory.shape, depth=memory.depth, init=[])
        wiring.connect(m, wiring.flipped(memory.write_ports[0]), copy.write_port())
        wiring.connect(m, wiring.flipped(memory.read_ports[0]), copy.read_port())
        self.depth, self.port = memory.depth, copy.read_port(domain="comb")
        m.submodules.copy = Fragment.get(copy, None)
        return m


def test_every_beat_comes_out_once_and_in_order(tmp_path):
    axi = AxiVideo(tiny_panel(lanes=4, width=4 * BEATS, height=LINES), LATENCY)
    m, memory = Module(), Peephole()
    m.submodules.axi = design = Fragment.get(axi, memory)
    inner = inner_signals(design)

    core = [axi.to_core]
    for _ in range(LATENCY):
        core.append(Signal.like(axi.to_core))
        m.d.sync += core[-1].eq(core[-2])
    m.d.comb += axi.from_core.eq(core[-1])

    mark = Signal()
    follow_one_beat(m, axi, mark, inner, memory, in_core=sum(beat.valid for beat in core[1:]))
    admit_an_orderly_stream(m, axi, inner)
    inputs = [axi.i.tdata, axi.i.tuser, axi.i.tlast, axi.i.tvalid, axi.o.tready, axi.ready, mark]
    prove(m, tmp_path, ports=inputs, depth=LATENCY + 3, cover_depth=16)


def follow_one_beat(m, axi, mark, inner, memory, in_core):
    """Whichever admitted beat the solver marks leaves unchanged, after just those before it."""

    def word(port, last):  # one bit of each colour stands for the rest, which is only wires
        return Cat(port.tdata[0:24:8], port.tdata[-1], port.tuser, last)

    enters, leaves = axi.to_core.valid, axi.o.tvalid & axi.o.tready
    offered = word(axi.o, axi.o.tlast)
    inside, ahead, waited = Signal(5), Signal(5), Signal(3)
    following, marked = Signal(), Signal.like(offered)
    m.d.sync += [
        inside.eq(inside + enters - leaves),
        waited.eq(Mux((inside != 0) & ~axi.o.tvalid, waited + 1, 0)),
    ]
    with m.If(~following & enters & mark):
        m.d.sync += [
            following.eq(1),
            marked.eq(word(axi.i, axi.to_core.last)),
            ahead.eq(inside - leaves),
        ]
    with m.Elif(following & leaves):
        m.d.sync += [following.eq(ahead != 0), ahead.eq(ahead - 1)]

    due = following & (ahead == 0) & axi.o.tvalid
    stalled = clocked(m, axi.o.tvalid & ~axi.o.tready & ~ResetSignal())
    m.d.comb += [
        Assert(~due | (offered == marked)),
        Assert(~axi.o.tvalid | (inside != 0)),
        Assert(waited < LATENCY + axi.latency),
        Assert(~stalled | axi.o.tvalid & (offered == clocked(m, offered))),
        Assert(~enters | axi.ready & axi.i.tvalid & axi.i.tready),
        Cover(due & stalled & (marked != 0)),
        Cover(axi.ready & ~axi.i.tready & (inside == 2 * LATENCY + 6)),
    ]

    # What makes the claims inductive: where the FIFO keeps its beats, and the marked one.
    def wrapped(address):
        return Mux(address >= memory.depth, address - memory.depth, address)

    stored = memory.port.data
    m.d.comb += [
        memory.port.addr.eq(wrapped(inner.consume + ahead - axi.o.tvalid)),
        Assert(inside == inner.level + in_core),
        Assert(inside + inner.room <= 2 * LATENCY + 6),
        Assert((inner.consume < memory.depth) & (inner.inner_level < memory.depth)),
        Assert(inner.produce == wrapped(inner.consume + inner.inner_level)),
        Assert(~following | (ahead < inside)),
    ]
    with m.If(following & ~due & (ahead < inner.level)):
        m.d.comb += Assert(Cat(stored[0:24:8], stored[-3:]) == marked)


def admit_an_orderly_stream(m, axi, inner):
    """While every marker has been in its place, every transfer is admitted as it is."""
    position, orderly = Signal(range(BEATS * LINES)), Signal(init=1)
    taken, x, y = axi.i.tvalid & axi.i.tready, position[0], position[1:]
    in_place = (axi.i.tuser == (position == 0)) & (axi.i.tlast == x)
    with m.If(taken):
        m.d.sync += [position.eq(position + 1), orderly.eq(orderly & in_place)]
    with m.If(orderly & taken & in_place):
        m.d.comb += Assert(axi.to_core.valid & (axi.to_core.last == axi.i.tlast))
    with m.If(orderly):
        m.d.comb += [
            Assert(~axi.late & ~inner.tlast_overdue & (inner.in_frame == (position != 0))),
            Assert((inner.x == x) & (inner.line_full == x) & (inner.y == y)),
            Cover(inner.started & (position == 0)),
        ]
    m.d.comb += Cover(axi.late)
