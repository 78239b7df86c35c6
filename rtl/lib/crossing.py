"""Clock-domain crossing of whole words, by a toggle handshake."""

from typing import Any

from amaranth.hdl import Module, ResetSignal, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class Crossing(wiring.Component):
    """Carries a stream from domain `source` to domain `sink`, one word at a time.

    A word is held in a register while a request crosses one way and its acknowledgement crosses
    back, which takes at most three clocks of each domain.

    The handshake has no reset. Either domain may be reset, or its clock stopped, at any moment, and
    no word is torn, repeated or invented. A sink in reset discards what arrives, which also clears
    whatever state an ASIC powers up in.

    Members
    -------
    i : In(stream.Signature(shape))
        In domain `source`. `i.ready` also says that the sink has taken the last word.
    o : Out(stream.Signature(shape))
        In domain `sink`.
    """

    def __init__(self, shape: ShapeLike, source: str, sink: str) -> None:
        self._source, self._sink = source, sink
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = resting(m, self._source, self.i.payload, self.i.valid & self.i.ready)
        sent, taken = Signal(reset_less=True), Signal(reset_less=True)
        arrived, freed = Signal(), Signal()
        m.submodules.request = FFSynchronizer(sent, arrived, o_domain=self._sink)
        m.submodules.acknowledge = FFSynchronizer(taken, freed, o_domain=self._source)

        m.d.comb += [
            self.i.ready.eq((sent == freed) & ~ResetSignal(self._source, allow_reset_less=True)),
            self.o.valid.eq(arrived != taken),
            self.o.payload.eq(word),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d[self._source] += sent.eq(~sent)
        with m.If(self.o.ready | ResetSignal(self._sink, allow_reset_less=True)):
            m.d[self._sink] += taken.eq(arrived)
        return m


def resting(m: Module, domain: str, word: Any, load: Value, name: str = "resting") -> Any:
    """A register that holds `word` steady while another clock domain reads it.

    It gets a submodule of its own, so that timing constraints can find it by `name`.
    """
    m.submodules[name] = own = Module()
    register = Signal.like(word, name="word", reset_less=True)
    with own.If(load):
        own.d[domain] += register.eq(word)
    return register
