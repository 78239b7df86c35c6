"""The bench for `zonelight build core`, with the controller's RTL in the netlist's place."""

import pytest

from support.panels import panel_of
from zonelight import ZonelightError
from zonelight.rtl.top import Controller
from zonelight.sim.verify.controller import ControllerCheck
from zonelight.toolchain.verilog import to_verilog

QUICK = {"video__refresh": 200, "driver__chip": "tlc5955", "dimming__mode": "max"}


def check_of(panel):
    controller = Controller(panel)
    clocks = {"video": controller.timing.clock_mhz, "system": panel.host.clock_mhz}
    check = ControllerCheck(controller, "zonelight", clocks, panel, controller.timing)
    return check, to_verilog(Controller(panel), "zonelight"), clocks


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{}, {"video__pixels_per_clock": 8, "panel__bits": 10, "video__look_ahead": True}],
    ids=["one pixel", "wide beats and look-ahead"],
)
def test_the_controller_passes_and_other_settings_do_not(settings):
    check, verilog, clocks = check_of(panel_of(99, 64, 4, 3, **QUICK, **settings))
    assert check.verify_stand_in(verilog, clocks) == 4

    check.panel = panel_of(99, 64, 4, 3, **QUICK, **settings, backlight__spread_width=0.9)
    with pytest.raises(ZonelightError, match="pins in frame 1"):
        check.verify_stand_in(verilog, clocks)


@pytest.mark.slow
def test_a_strobe_passes_and_another_share_does_not():
    keys = QUICK | {"driver__chip": "pwm", "strobe__share": 0.3}
    check, verilog, clocks = check_of(panel_of(99, 64, 4, 3, **keys))
    assert check.verify_stand_in(verilog, clocks) == 4

    check.panel = panel_of(99, 64, 4, 3, **keys | {"strobe__share": 0.31})
    with pytest.raises(ZonelightError, match="LED pins in frame 1"):
        check.verify_stand_in(verilog, clocks)
