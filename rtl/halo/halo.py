"""The RTL of halo control. spec/halo/halo.py explains its terms."""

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
from ...spec.places import led_places
from ..admit.timekeeper import over_span, pass_time
from ..lib.levels import MIX_CLOCKS, mix
from ..lib.pipeline import clocked, delay, delay_flag, smaller
from ..lib.presence import each_has_led
from ..lib.ram import READ_CLOCKS
from ..lib.raster import pass_visible
from ..ports import flow, pixels, stops, zone_counts, zone_flow
from ..stage import Stage
from .corners import Corners
from .detect import BilevelDetector
from .floor import Floor
from .motion import MotionDetector
from .parts import RasterCounter, zone_plane
from .search import ZONE_CLOCKS, NeighbourSearch


class Halo(Stage):
    """Fades the duties towards those of a white-on-black frame, and gives each pixel its floor.

    The zones are classified and searched while the frame streams. The duties are blended in
    vertical blanking, at up to one zone per clock, and the corners are worked out after them.

        counts > bilevel detector > neighbour search -+> corners > floor
        video  > motion detector  ----^               +> duties

    Members
    -------
    video : In(flow(pixels(panel)))
        The frame that is being measured.
    counts : In(flow(zone_counts(panel, area)))
        The pixel counts of that frame's zones, in raster order.
    i : In(zone_flow(panel))
        The mode selector's duties for the next frame.
    o : Out(zone_flow(panel))
        The blended duties, `cycles` clocks later.
    floor : Out(flow(stops(panel, 1)))
        The lowest luminance of each pixel of the frame on show, `latency` clocks after `video`.
    """

    spec = HALO_STAGE
    heeds_outline = True
    counts_time = True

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
        self._detector, self._search = BilevelDetector(panel, block), NeighbourSearch(panel, block)
        self._corners, self._floor = Corners(panel, block), Floor(panel, block)
        self._motion = MotionDetector(panel, block) if panel.halo.mode == "motion" else None
        self.line_clocks = max(self._search.line_clocks, self._floor.line_clocks)
        self.tail = max(
            self._detector.latency + self._search.tail, self._motion.tail if self._motion else 0
        )
        self.setup = self._corners.cycles + self._floor.line_clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.detector = detector = self._detector
        m.submodules.survey = search = self._search
        m.submodules.corners = corners = self._corners
        m.submodules.floor = floor = self._floor
        for part in (detector, search, corners, floor):
            part.connect_control(m, self.control)
        wiring.connect(m, wiring.flipped(self.counts), detector.i)
        wiring.connect(m, detector.o, search.i)
        wiring.connect(m, floor.o, wiring.flipped(self.floor))

        def selected(mode: str) -> Value:
            return clocked(m, self.control.mode == HALO_MODES.index(mode), f"is_{mode}")

        if motion := self._motion:
            m.submodules.motion = motion
            motion.connect_control(m, self.control)
            pass_time(m, self, motion)
            pass_visible(m, self, motion)
            wiring.connect(m, wiring.flipped(self.video), motion.i)
            m.d.comb += [
                search.direction.eq(Mux(selected("motion"), motion.direction, Direction.STILL)),
                self.control.direction.eq(motion.direction),
            ]

        white_on_black = clocked(m, search.qualifies & ~selected("off"), "white_on_black")
        zone = RasterCounter(m, zone_plane(self.panel), self.i.valid)
        finished = delay_flag(m, zone.ends, self.cycles)
        step = over_span(m, self, self.control.fade_step)
        self._fade_duties(m, white_on_black, finished, step)
        m.d.comb += [
            corners.step.eq(step),
            self.control.special.eq(white_on_black),
            search.nearest.eq(selected("nearest")),
            search.address.eq(Mux(corners.busy, corners.zone_address, zone.address)),
            corners.start.eq(finished),
            corners.white_on_black.eq(white_on_black),
            corners.nearest.eq(search.nearest),
            corners.zone.eq(search.zone),
            corners.address.eq(floor.address),
            floor.corner.eq(corners.corner),
            floor.corners_ready.eq(corners.done),
            floor.advance.eq(self.video.valid),
        ]
        return m

    def _fade_duties(self, m: Module, white_on_black: Value, finished: Value, step: Value) -> None:
        """Blend each duty with halo control's own: full if the zone is lit, else the pilot or 0."""
        # `blend` is one fade step on from `before`, which takes its value after the last zone.
        zone, before = self._search.zone, Signal(RATE.bits)
        moved = clocked(
            m, Mux(white_on_black, clocked(m, before + step), clocked(m, before - step))
        )
        blend = clocked(m, Mux(moved < 0, 0, smaller(moved, RATE.one))[: RATE.bits], "blend")
        with m.If(finished):
            m.d.sync += before.eq(blend)

        pilot = clocked(m, smaller(self.control.pilot, PILOT_LIMIT))
        unlit = Mux(zone.has_floor & zone.found.needs_pilot, pilot, 0)
        halo_duty = clocked(m, Mux(zone.found.lit, DUTY.one, unlit))
        # A zone that is not bilevel skips the fade, so a cut to a real picture is lit at once.
        blends = zone.found.bilevel
        if not led_places(self.panel).complete:  # so does an absent LED, which stays at 0
            blends &= delay(m, each_has_led(m, self.panel, self.i.valid), ZONE_CLOCKS - READ_CLOCKS)
        zone_blend = clocked(m, Mux(blends, blend, 0))
        for duty, blended in zip(self.i.payload, self.o.payload, strict=True):
            m.d.comb += blended.eq(mix(m, delay(m, duty, ZONE_CLOCKS + 1), halo_duty, zone_blend))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles))
