"""The handshake by which the frame delay's video side and memory side restart together."""

from typing import Any

from amaranth.hdl import Cat, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...lib.crossing import resting

_SETTLE_CLOCKS = 3
"""From `video_clear` until the cleared counts of the FIFOs are on their way to the other side."""


class Link(wiring.Component):
    """A four-phase handshake that clears both sides between each closing and the next opening.

    The video side requests, and the memory side answers. The request is withdrawn only once it has
    been answered, and the answer only once the bus is idle. Neither has a reset, so a reset of
    either domain just closes the link, and a stopped clock just holds it up.

    Members in domain `video`
    -------------------------
    wanted : In(1)
        The link opens while this is high.
    base_page : In(page_bits)
        The address of the frame buffer, in pages.
    outdated : Out(1)
        `wanted` has fallen or `base_page` has changed since the link opened.
    close : In(1)
        Closes the link. It opens again by itself.
    open : Out(1)
        The memory side is working, and has been since both sides were cleared.
    busy : Out(1)
        The memory side may be using the bus.
    video_clear : Out(1)
        Resets the video side.

    Members in domain `memory`
    --------------------------
    page : Out(page_bits)
        `base_page`. It is stable while `memory_clear` is low.
    working : Out(1)
        Bursts may begin.
    failed : In(1)
        A response was an error. `working` and `open` then fall.
    at_rest : In(1)
        No burst is under way.
    memory_clear : Out(1)
        Resets the memory side.
    """

    def __init__(self, page_bits: int) -> None:
        members = {"base_page": In(page_bits), "page": Out(page_bits)}
        members |= dict.fromkeys(("wanted", "close", "failed", "at_rest"), In(1))
        members |= dict.fromkeys(("outdated", "open", "busy", "working"), Out(1))
        members |= dict.fromkeys(("video_clear", "memory_clear"), Out(1, init=1))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        request, answer = Signal(reset_less=True), Signal(reset_less=True)
        requested, answered, works = Signal(), Signal(), Signal()
        m.submodules.request = FFSynchronizer(request, requested, o_domain="memory")
        m.submodules.answer = FFSynchronizer(answer, answered, o_domain="video")
        m.submodules.working = FFSynchronizer(self.working, works, o_domain="video")

        page = resting(m, "video", self.base_page, ~request & ~answered, "resting_page")
        cleared = Signal(_SETTLE_CLOCKS)
        kept = Signal()  # the request is this side's own, and not one from before a reset
        m.d.comb += [self.page.eq(page), self.open.eq(kept & works), self.busy.eq(answered)]
        m.d.video += [
            self.video_clear.eq(~answered),
            cleared.eq(Cat(~answered, cleared)),
            self.outdated.eq(~self.wanted | (page != self.base_page)),
        ]
        with m.If(~request & ~answered):
            m.d.video += [flag.eq(cleared.all() & self.wanted) for flag in (request, kept)]
        with m.If(answered & self.close):
            m.d.video += kept.eq(0)
        with m.If(answered & ~kept):
            m.d.video += request.eq(0)

        # In a reset the request is answered without any work, and the video side then closes.
        in_reset = ResetSignal("memory", allow_reset_less=True)
        m.d.memory += [
            self.working.eq(requested & ~self.failed & (self.working | ~answer)),
            self.memory_clear.eq(~self.working & self.at_rest),
        ]
        with m.If(requested & (self.working | in_reset)):
            m.d.memory += answer.eq(1)
        with m.If(~requested & self.memory_clear):
            m.d.memory += answer.eq(0)
        return m
