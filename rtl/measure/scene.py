"""Summarises a frame's changes of level, to detect cuts, blank frames, motion and slow fades."""

from typing import Any

from amaranth.hdl import C, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.measure.need import BRIGHTENING_BITS, CALM_BITS, SETTLING_FRAMES
from ..lib.pipeline import clocked, delay_flag
from ..ports import SCENE, flow

VOTE = data.StructLayout(dict.fromkeys(("cuts", "held", "moves", "rises", "falls"), 1))
"""One sub-area's contribution to the summary.

`cuts` and `moves` say that its level changed by at least `cut_step` and `noise`. `held` says that
it is in the dark phase of a blink. `rises` and `falls` give the direction of any change.
"""


class Scene(wiring.Component):
    """Counts one vote per sub-area. The outputs change `latency` clocks after a frame's last vote.

    Of the `cells` sub-areas, only `voters` can be seen, and the others' votes are empty.

    Members
    -------
    votes : In(flow(VOTE))
        One vote for each sub-area, at up to one per clock.
    last : In(1)
        High with the frame's last vote.
    cut_count : In(cells.bit_length())
        The setting `cut_count`.
    o : Out(SCENE)
        The summary of the last whole frame.
    first : Out(1)
        High from a reset until the first frame has been counted.
    brightens : Out(1)
        High if the last frame was fading up: many more sub-areas rose than fell.
    """

    latency = 3

    def __init__(self, cells: int, voters: int) -> None:
        self._voters = voters
        super().__init__(
            {
                "votes": In(flow(VOTE)),
                "last": In(1),
                "cut_count": In(cells.bit_length()),
                "o": Out(SCENE),
                "first": Out(1, init=1),
                "brightens": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, cells, vote, valid = Module(), self._voters, self.votes.payload, self.votes.valid
        counted = delay_flag(m, valid & self.last, self.latency - 1)

        def exceeds(name: str, flag: Value, limit: Value) -> Value:
            """Whether over `limit` votes had `flag`. The result sticks, so the count may wrap."""
            total, many = Signal(len(limit), name=name), Signal(name=f"many_{name}")
            with m.If(counted):
                m.d.sync += [total.eq(0), many.eq(0)]
            with m.Elif(valid & flag):
                m.d.sync += [total.eq(total + 1), many.eq(many | (total == limit))]
            return many

        cut = exceeds("cuts", vote.cuts, self.cut_count) | self.first
        blank = exceeds("held", vote.held, self.cut_count)
        moves = exceeds("moves", vote.moves, C(cells >> CALM_BITS))
        balance = Signal(range(-cells, cells + 1))
        with m.If(counted):
            m.d.sync += balance.eq(0)
        with m.Elif(valid):
            m.d.sync += balance.eq(balance + (vote.rises - vote.falls))
        brightens = clocked(m, balance > cells >> BRIGHTENING_BITS, "brightens")
        with m.If(counted):
            m.d.sync += [
                self.first.eq(0),
                self.brightens.eq(brightens),
                self.o.age.eq(Mux(cut, 0, self.o.age + ~self.o.age.all())),
                self.o.blank.eq(blank),
                self.o.new_shot.eq(cut & (self.o.age >= SETTLING_FRAMES)),
                self.o.moves.eq(moves),
                self.o.settled.eq(~brightens & (self.o.age >= SETTLING_FRAMES)),
            ]
        return m
