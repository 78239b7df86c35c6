"""The bus ports always answer, whatever the video clock and either reset do.

The register file is proven to keep a contract, and each bus port to answer if it is kept.
"""

from amaranth.hdl import Assert, Assume, Cover, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from support.formal import prove
from zonelight.rtl.bus.axi_lite import AxiLitePort
from zonelight.rtl.bus.register_file import RegisterFile
from zonelight.rtl.bus.wishbone import WishbonePort
from zonelight.sim.stress.bus_rig import MAP, VIDEO_BLOCK
from zonelight.spec.register_map import Status

TIMEOUT = 22
"""Just enough for the video side to answer."""

PATIENCE = 3
"""The contract's bound in the proofs of the bus ports, which do not count clocks themselves."""


def inputs(component):
    members = component.signature.flatten(component)
    values = (Value.cast(value) for _, member, value in members if member.flow == In)
    return [value for value in values if isinstance(value, Signal)]


def before(m, value):
    past = Signal.like(value)
    m.d.sync += past.eq(value)
    return past


def at_most(m, check, waiting, clocks):
    waited = Signal(range(clocks + 2))
    m.d.sync += [waited.eq(Mux(waiting, waited + 1, 0)), check(waited <= clocks)]


def holds(m, check, valid, ready, *payload):
    """Once `valid` is high, it and the payload stand until `ready`."""
    stalled = before(m, valid & ~ready)
    for signal in (valid, *payload):
        m.d.sync += check(~stalled | (signal == before(m, signal)))


def contract(m, check, port, clocks):
    """A request is taken within `clocks`, and within as many more it gets its one reply."""
    request, reply, busy = port.request, port.reply, Signal()
    m.d.sync += busy.eq(request.valid & request.ready | busy & ~reply.valid)
    m.d.sync += check(Mux(busy, ~request.ready, ~reply.valid))
    at_most(m, check, request.valid & ~request.ready & ~busy, clocks)
    at_most(m, check, busy, clocks)


def test_the_register_file_replies_to_both_ports_whatever_the_video_clock_does(tmp_path):
    m, registers, ticks = Module(), RegisterFile(MAP, 2, TIMEOUT), Signal()
    m.submodules.registers = EnableInserter({"video": ticks})(registers)
    for port in registers.ports:
        contract(m, Assert, port, TIMEOUT + 4)

    request, reply = registers.ports[0].request, registers.ports[0].reply
    strayed = Signal()
    m.d.sync += strayed.eq(strayed | (request.payload.word != MAP[f"{VIDEO_BLOCK}.gone"].word))
    for status in Status:
        m.d.sync += Cover(~strayed & reply.valid & (reply.payload.status == status))
    prove(
        m, tmp_path, ports=[ticks, *inputs(registers)], depth=TIMEOUT + 8, cover_depth=TIMEOUT + 6
    )


def test_axi_keeps_its_rules_and_answers_reads_and_writes(tmp_path):
    m = Module()
    m.submodules.port = port = AxiLitePort()
    bus = port.bus
    contract(m, Assume, port.port, PATIENCE)
    holds(m, Assume, bus.awvalid, bus.awready)
    holds(m, Assume, bus.wvalid, bus.wready)
    holds(m, Assume, bus.arvalid, bus.arready)
    holds(m, Assert, bus.bvalid, bus.bready, bus.bresp)
    holds(m, Assert, bus.rvalid, bus.rready, bus.rresp, bus.rdata)
    longest = 2 * (2 * PATIENCE + 1)  # one access in the other direction may go first
    for asked, taken, answer, accepted, response in (
        (bus.awvalid & bus.wvalid, bus.awready, bus.bvalid, bus.bready, bus.bresp),
        (bus.arvalid, bus.arready, bus.rvalid, bus.rready, bus.rresp),
    ):
        owed = before(m, taken | answer & ~accepted)
        m.d.sync += [Assert(~taken | asked & ~answer), Assert(answer == owed)]
        at_most(m, Assert, asked & ~answer, longest)
        m.d.sync += [Cover(answer & (response == 0)), Cover(answer & (response != 0))]
    m.d.sync += [Assert(bus.awready == bus.wready), Cover(bus.bvalid & bus.rvalid)]
    prove(m, tmp_path, ports=inputs(port), depth=longest + 4)


def test_wishbone_ends_every_cycle_with_its_own_reply(tmp_path):
    m = Module()
    m.submodules.port = port = WishbonePort()
    bus, request = port.bus, port.port.request
    contract(m, Assume, port.port, PATIENCE)
    asked, ends, own = bus.cyc & bus.stb, bus.ack | bus.err, Signal()
    m.d.sync += own.eq(asked & ~ends & (own | request.ready))
    m.d.sync += [Assert(~ends | asked & own), Assert(~(bus.ack & bus.err))]
    longest = 3 * PATIENCE + 1  # an access that was given up may have to end first
    at_most(m, Assert, asked & ~ends, longest)
    m.d.sync += [Cover(bus.ack), Cover(bus.err), Cover(port.port.reply.valid & asked & ~ends)]
    prove(m, tmp_path, ports=inputs(port), depth=longest + 4)
