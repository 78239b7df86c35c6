"""Board designs with a stub controller that passes the video through, for quick builds and runs."""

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


def stub_timing(panel, mhz):
    """A timing with frames so short that a real pixel clock gives thousands per second."""
    timing = replace(nominal_timing(panel), h_back=8, v_back=2)
    return replace(timing, refresh=mhz * 1e6 / timing.frame_clocks)


def stub_design(board, mhz, *settings, device=None):
    """The board's design with the stub controller at a pixel clock of `mhz`, and its panel."""

    class PassThrough(Controller):
        def __init__(self, panel):
            super().__init__(panel)
            self.timing = stub_timing(panel, mhz)

        def elaborate(self, platform):
            m = Module()
            m.d.video += self.o.eq(self.i)
            m.d.system += self.lost.eq(0)
            return m

    panel = board_panel(board, None, [*TINY, "video.v_back=2000", *settings])
    with mock.patch.object(logic, "Controller", PassThrough):
        return board_design(board, panel, board_platform(board, device), {}), panel
