"""The register file: all that a register map describes, on both clocks."""

from typing import Any

from amaranth.hdl import Array, DomainRenamer, Module, Mux, ResetSignal, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.admit.guard import COUNTER_BITS
from ...spec.blocks import Setting
from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import Register, RegisterMap, Status
from ..lib.crossing import Crossing
from ..lib.pipeline import clocked, delay_flag
from ..ports import control
from .bank import decode, merge, serve
from .port import REGISTER_PORT, REPLY, REQUEST


class RegisterFile(wiring.Component):
    """Holds the registers of a map, and serves the buses' ports in turn, in domain `sync`.

    The settings of blocks on the video clock are *staged*: they are stored on the system clock, so
    that they can always be written and read, and so that they outlast a reset of the video domain.
    `host.apply` sends all of them to domain `video` as one word. Other accesses to that domain
    cross one by one, and fail after `timeout` clocks.

    Members
    -------
    ports : In(REGISTER_PORT).array(ports)
        One for each bus.
    control : Out(Signature)
        One control port per block, other than `host`, each in its block's clock domain.
    boundary, idle : In(1)
        Video clock. While either is high, the settings may change two clocks later.
    staged : Out(StructLayout)
        The staged settings as they were last written, by block and name.
    index : Out(20)
        The register `host.index`.
    uart_errors : In(16)
        The register `host.uart_errors`.
    """

    def __init__(self, registers: RegisterMap, ports: int, timeout: int) -> None:
        self._map, self._timeout = registers, timeout
        self._host = control(registers.blocks["host"]).create(path=("host",))
        blocks = {name: block for name, block in registers.blocks.items() if name != "host"}
        settings = {
            name: block.all(Setting)
            for name, block in blocks.items()
            if any(register.staged for register in registers.of(name))
        }
        layout = data.StructLayout(
            {
                block: data.StructLayout({s.name: Shape(s.bits, s.signed) for s in members})
                for block, members in settings.items()
            }
        )
        self._defaults = {block: {s.name: s.value for s in settings[block]} for block in settings}
        controls = {name: Out(control(block)) for name, block in blocks.items()}
        super().__init__(
            {
                "ports": In(REGISTER_PORT).array(ports),
                "control": Out(wiring.Signature(controls)),
                "boundary": In(1),
                "idle": In(1),
                "staged": Out(layout, init=self._defaults),
                "index": Out(INDEX_BITS),
                "uart_errors": In(COUNTER_BITS),
            }
        )

    def _port(self, register: Register) -> Any:
        block = self._host if register.block == "host" else getattr(self.control, register.block)
        return getattr(block, register.member.name)

    def elaborate(self, platform: Any) -> Module:
        m, video = Module(), Module()
        m.submodules.video = DomainRenamer("video")(video)
        m.submodules.requests = requests = Crossing(REQUEST, "sync", "video")
        m.submodules.replies = replies = Crossing(32, "video", "sync")
        self._serve_ports(m, requests.i, replies.o)
        self._serve_video(video, requests.o, replies.i)
        self._apply(m, video)
        host = self._host
        m.d.comb += [getattr(host, name).eq(value) for name, value in self._map.identity.items()]
        m.d.comb += [host.uart_errors.eq(self.uart_errors), self.index.eq(host.index)]
        return m

    def _serve_ports(self, m: Module, to_video: Any, from_video: Any) -> None:
        """The state machine that takes one request at a time, in the system domain.

        Decoding the address and checking the access take three clocks, so that no path is long. A
        register on this clock is *near*, and one that needs the video clock is *far*.
        """
        request, reply = Signal(REQUEST), Signal(REPLY)
        start, next_turn = Signal(), Signal()
        turn = Signal(range(len(self.ports)))
        with m.If(next_turn):
            m.d.sync += turn.eq(Mux(turn == len(self.ports) - 1, 0, turn + 1))
        offer = Array(port.request for port in self.ports)[turn]

        chosen = decode(m, self._map, request)
        allowed = self._allowed(m, chosen, request)
        near = {r: self._port(r) for r in self._map if not r.on_video}
        near |= {r: self.staged[r.block][r.member.name] for r in self._map if r.staged}
        far = clocked(m, merge(flag for register, flag in chosen.items() if register not in near))
        done, read = serve(m, near, chosen, request, start)

        def finish(status: Status, value: Any = 0) -> None:
            m.d.sync += [reply.status.eq(status), reply.data.eq(value)]
            m.next = "reply"

        age = Signal(range(self._timeout + 1))
        late = age >= self._timeout
        m.d.sync += age.eq(age + ~late)
        m.d.comb += [to_video.payload.eq(request), from_video.ready.eq(1)]
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += next_turn.eq(~offer.valid)
                m.d.sync += [request.eq(offer.payload), age.eq(0)]
                with m.If(offer.valid):
                    m.next = "decode"
            with m.State("decode"):
                m.next = "look up"
            with m.State("look up"):
                m.next = "check"
            with m.State("check"):
                with m.If(~allowed):
                    finish(Status.REFUSED)
                with m.Elif(far):
                    m.next = "send"
                with m.Else():
                    m.d.comb += start.eq(1)
                    m.next = "near"
            with m.State("near"):
                with m.If(done | late):  # no state can last, even one that an upset leads to
                    finish(Status.DONE, read)
            # A request that timed out may still be on its way. It holds this one back until its
            # reply has come and been dropped.
            with m.State("send"):
                m.d.comb += to_video.valid.eq(~late)
                with m.If(to_video.ready | late):
                    m.next = "far"
            with m.State("far"):
                with m.If(late):
                    finish(Status.NO_VIDEO_CLOCK)
                with m.Elif(from_video.valid):
                    finish(Status.DONE, from_video.payload)
            with m.State("reply"):
                m.d.comb += next_turn.eq(1)
                m.next = "idle"

        for n, port in enumerate(self.ports):
            m.d.comb += [
                port.request.ready.eq(fsm.ongoing("idle") & (turn == n)),
                port.reply.valid.eq(fsm.ongoing("reply") & (turn == n)),
                port.reply.payload.eq(reply),
            ]

    @staticmethod
    def _allowed(m: Module, chosen: dict[Register, Value], request: Any) -> Value:
        """Whether the register exists and allows this access, one clock after `chosen`."""
        readable = clocked(m, merge(flag for r, flag in chosen.items() if r.readable))
        writable = clocked(m, merge(flag for r, flag in chosen.items() if r.writable))
        depth = clocked(m, merge(Mux(flag, r.depth, 0) for r, flag in chosen.items() if r.depth))
        inside = (depth == 0) | (request.index < depth)
        return Mux(request.write, writable, readable) & inside & ~request.partial

    def _serve_video(self, m: Module, requests: Any, replies: Any) -> None:
        """The video domain's side of an access to a table, a reading or a command."""
        ports = {r: self._port(r) for r in self._map if r.on_video and not r.staged}
        request, taken = Signal(REQUEST, reset_less=True), Signal()
        start = delay_flag(m, taken, 2)
        done, read = serve(m, ports, decode(m, ports, request), request, start)
        m.d.comb += replies.payload.eq(read)
        with m.If(requests.valid):
            m.d.sync += request.eq(requests.payload)
        with m.FSM():
            with m.State("idle"):
                m.d.comb += taken.eq(requests.valid)
                with m.If(requests.valid):
                    m.next = "serve"
            with m.State("serve"):
                with m.If(done):
                    m.next = "reply"
            with m.State("reply"):
                m.d.comb += replies.valid.eq(1)
                with m.If(replies.ready):
                    m.next = "release"
            with m.State("release"):
                m.d.comb += requests.ready.eq(replies.ready)
                with m.If(replies.ready):
                    m.next = "idle"

    def _apply(self, m: Module, video: Module) -> None:
        """Send the staged settings to the video domain, and load them at a frame boundary."""
        layout = self.staged.shape()
        m.submodules.settings = crossing = Crossing(layout, "sync", "video")
        wanted = Signal(init=1)  # a reset of the system applies the panel file's values
        m.d.sync += wanted.eq(self._host.apply | wanted & ~crossing.i.ready)
        m.d.comb += [
            crossing.i.payload.eq(self.staged),
            crossing.i.valid.eq(wanted),
            self._host.pending.eq(wanted | ~crossing.i.ready),
        ]

        active = Signal(layout, init=self._defaults, reset_less=True)
        load = Signal(reset_less=True)
        may_change = self.boundary | self.idle | ResetSignal(allow_reset_less=True)
        video.d.sync += load.eq(crossing.o.valid & may_change & ~load)
        video.d.comb += crossing.o.ready.eq(load)
        with video.If(load):
            video.d.sync += active.eq(crossing.o.payload)
        for register in self._map:
            if register.staged:
                video.d.comb += self._port(register).eq(
                    active[register.block][register.member.name]
                )
