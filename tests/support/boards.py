"""Boards whose controller only passes the video on, so that they are quick to build and to run."""

from dataclasses import replace
from unittest import mock

from amaranth.hdl import Module

from zonelight.boards.catalogue import board_panel, board_platform
from zonelight.boards.flow.designs import board_design
from zonelight.boards.top import logic
from zonelight.rtl.top import Controller
from zonelight.spec.timing import nominal_timing

TINY = ["panel.width=32", "panel.height=16", "backlight.columns=2", "backlight.rows=2"]
TINY += ["dimming.mode=max", "compensation.enabled=false", "video.h_front=4", "video.h_sync=4"]
TINY += ["video.h_back=2000"]


def hollow_timing(panel, mhz):
    """Frames so short that a real pixel clock brings thousands in a second."""
    timing = replace(nominal_timing(panel), h_back=8, v_back=2)
    return replace(timing, refresh=mhz * 1e6 / timing.frame_clocks)


def hollow_design(board, mhz, *settings, device=None):
    """The design, and its panel."""

    class Hollow(Controller):
        def __init__(self, panel):
            super().__init__(panel)
            self.timing = hollow_timing(panel, mhz)

        def elaborate(self, platform):
            m = Module()
            m.d.video += self.o.eq(self.i)
            m.d.system += self.lost.eq(0)
            return m

    panel = board_panel(board, None, [*TINY, "video.v_back=2000", *settings])
    with mock.patch.object(logic, "Controller", Hollow):
        return board_design(board, panel, board_platform(board, device), {}), panel
