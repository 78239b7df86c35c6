"""Summing up a frame's changes: scene cuts, blanks, calm pictures and slow fades."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.measure.need import BRIGHTENING_BITS, CALM_AGE, CALM_BITS
from ..lib.pipeline import clocked, count, delay_flag
from ..ports import SCENE, flow

VOTE = data.StructLayout(dict.fromkeys(("cuts", "kept", "moves", "rises", "falls"), 1))
"""A sub-area changes by the cut's step, keeps its level, changes by the noise, or at all."""


class Scene(wiring.Component):
    """Counts one vote per sub-area. The outputs change `latency` clocks after a frame's last.

    Members
    -------
    cut_count : the setting.
    first : no frame has been counted since the reset.
    brightens : many more sub-areas rose than fell.
    """

    latency = 3

    def __init__(self, cells: int) -> None:
        self._cells = cells
        super().__init__(
            {
                "votes": In(flow(VOTE)),
                "cut_count": In(cells.bit_length()),
                "o": Out(SCENE),
                "first": Out(1, init=1),
                "brightens": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, cells, vote, valid = Module(), self._cells, self.votes.payload, self.votes.valid
        _, last = count(m, valid, cells, "cell")
        counted = delay_flag(m, valid & last, self.latency - 1)

        def exceeds(name: str, step: Value, limit: Value | int) -> Value:
            total = Signal(range(-cells * step.shape().signed, cells + 1), name=name)
            with m.If(counted):
                m.d.sync += total.eq(0)
            with m.Elif(valid):
                m.d.sync += total.eq(total + step)
            return clocked(m, total > limit, f"many_{name}")

        cut = exceeds("cuts", vote.cuts, self.cut_count) | self.first
        blank = exceeds("kept", vote.kept, self.cut_count)
        moves = exceeds("moves", vote.moves, cells >> CALM_BITS)
        brightens = exceeds("rises", vote.rises - vote.falls, cells >> BRIGHTENING_BITS)
        with m.If(counted):
            m.d.sync += [
                self.first.eq(0),
                self.brightens.eq(brightens),
                self.o.age.eq(Mux(cut, 0, self.o.age + ~self.o.age.all())),
                self.o.blank.eq(blank),
                self.o.calm.eq(~moves & ~brightens & (self.o.age >= CALM_AGE)),
            ]
        return m
