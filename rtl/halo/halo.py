"""Halo control: an even floor in place of the blotch around white on black."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY, RATE
from ...spec.grid import zone_grid
from ...spec.halo.halo import HALO_STAGE, PILOT_LIMIT
from ...spec.halo.maps import Direction
from ...spec.panel import Panel
from ...spec.panel.sections.halo import HALO_MODES
from ..lib.levels import MIX_CLOCKS, mix
from ..lib.pipeline import clocked, delay, delay_flag, smaller
from ..ports import flow, pixels, stops, zone_counts, zone_flow
from ..stage import Stage
from .corners import Corners
from .detect import BilevelDetector
from .floor import Floor
from .motion import MotionDetector
from .parts import Walk, zone_plane
from .survey import ZONE_CLOCKS, Survey


class Halo(Stage):
    """Fades the duties towards those of a special frame, and gives each pixel its floor.

        counts > bilevel detector > survey -+> corners > floor
        video  > motion detector  ----^     +> duties

    Members
    -------
    video, counts : the frame that is being measured, and its zones' counts.
    i, o : the duties for the next frame.
    floor : the least luminance of each pixel of the frame on show, `latency` clocks after `video`.
    """

    spec = HALO_STAGE

    latency = Floor.latency
    cycles = ZONE_CLOCKS + 1 + MIX_CLOCKS

    def __init__(self, panel: Panel) -> None:
        members = {
            "video": In(flow(pixels(panel))),
            "counts": In(flow(zone_counts(panel, int(zone_grid(panel).areas.max())))),
            "i": In(zone_flow(panel)),
            "o": Out(zone_flow(panel)),
            "floor": Out(flow(stops(panel, 1))),
        }
        super().__init__(panel, members)
        block = self.block
        self._detector, self._survey = BilevelDetector(panel, block), Survey(panel, block)
        self._corners, self._floor = Corners(panel, block), Floor(panel, block)
        self._motion = MotionDetector(panel, block) if panel.halo.mode == "motion" else None
        self.line_clocks = max(self._survey.line_clocks, self._floor.line_clocks)
        self.tail = max(
            self._detector.latency + self._survey.tail, self._motion.tail if self._motion else 0
        )
        self.setup = self._corners.cycles + self._floor.line_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.detector = detector = self._detector
        m.submodules.survey = survey = self._survey
        m.submodules.corners = corners = self._corners
        m.submodules.floor = floor = self._floor
        for part in (detector, survey, corners, floor):
            part.follow(m, self.control)
        wiring.connect(m, wiring.flipped(self.counts), detector.i)
        wiring.connect(m, detector.o, survey.i)
        wiring.connect(m, floor.o, wiring.flipped(self.floor))

        def selected(mode: str) -> Value:
            return clocked(m, self.control.mode == HALO_MODES.index(mode), f"is_{mode}")

        if motion := self._motion:
            m.submodules.motion = motion
            motion.follow(m, self.control)
            wiring.connect(m, wiring.flipped(self.video), motion.i)
            m.d.comb += [
                survey.direction.eq(Mux(selected("motion"), motion.direction, Direction.STILL)),
                self.control.direction.eq(motion.direction),
            ]

        special = clocked(m, survey.fits & ~selected("off"), "special")
        zone = Walk(m, zone_plane(self.panel), self.i.valid)
        finished = delay_flag(m, zone.ends, self.cycles)
        self._fade_duties(m, special, finished)
        m.d.comb += [
            self.control.special.eq(special),
            survey.nearest.eq(selected("nearest")),
            survey.address.eq(Mux(corners.busy, corners.zone_address, zone.address)),
            corners.start.eq(finished),
            corners.special.eq(special),
            corners.nearest.eq(survey.nearest),
            corners.zone.eq(survey.zone),
            corners.address.eq(floor.address),
            floor.corner.eq(corners.corner),
            floor.renewed.eq(corners.done),
            floor.advance.eq(self.video.valid),
        ]
        return m

    def _fade_duties(self, m: Module, special: Value, finished: Value) -> None:
        step, zone = self.control.fade_step, self._survey.zone
        before = Signal(RATE.bits)
        moved = clocked(m, Mux(special, clocked(m, before + step), clocked(m, before - step)))
        share = clocked(m, Mux(moved < 0, 0, smaller(moved, RATE.one))[: RATE.bits], "share")
        with m.If(finished):
            m.d.sync += before.eq(share)

        pilot = clocked(m, smaller(self.control.pilot, PILOT_LIMIT))
        unlit = Mux(zone.covered & zone.found.starved, pilot, 0)
        own = clocked(m, Mux(zone.found.lit, DUTY.one, unlit))
        # A zone that holds a real picture is lit at once, however far the fade has got.
        own_share = clocked(m, Mux(zone.found.bilevel, share, 0))
        for asked, given in zip(self.i.payload, self.o.payload, strict=True):
            m.d.comb += given.eq(mix(m, delay(m, asked, ZONE_CLOCKS + 1), own, own_share))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles))
