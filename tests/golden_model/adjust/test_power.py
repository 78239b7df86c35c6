import numpy as np
import pytest

from support.panels import after, flat, panel_of, played, seen
from zonelight.golden_model.adjust.power import Power
from zonelight.sim.media.exercise import exercise


def test_duties_round_up_to_the_drivers_depth():
    power = Power(panel_of())
    assert power.apply(np.array([0, 1, 16, 17, 65535])).tolist() == [0, 1, 1, 2, 4095]
    assert power.duty(np.array([0, 0x800, 4095])).tolist() == [0, 0x8008, 65535]


def test_duties_over_the_limit_are_scaled_alike():
    power = Power(panel_of(backlight__power_limit=0.25))
    # 4095 + 2048 + 2048 = 8191 are asked for, and 4 * 1023 = 4092 allowed: 0.49957 of each.
    assert power.apply(np.array([65535, 32760, 32760, 0])).tolist() == [2045, 1023, 1023, 0]


@pytest.mark.parametrize("mode", ["optimal", "pattern", "max", "off"])
@pytest.mark.parametrize("leds", ["white", "rgb"])
def test_the_limit_holds_on_every_frame(mode, leds):
    panel = panel_of(dimming__mode=mode, backlight__leds=leds, backlight__power_limit=0.2)
    means = [s.duty.mean() for s in played(panel, [*exercise(panel, 14), *[flat(panel, 255)] * 3])]
    assert 0.199 < max(means) <= 0.2


def test_pixels_make_up_for_the_capped_light():
    panel = panel_of(backlight__power_limit=0.3)
    frame = flat(panel, 255)
    frame[24:40, 40:56] = 110
    assert seen(panel, after(panel, frame))[24:40, 40:56] == pytest.approx(0.1573, rel=0.01)


def test_the_first_frame_passes_through_at_the_safe_level():
    panel = panel_of(backlight__safe_level=0.4)
    shown = after(panel, flat(panel, 77), 1)
    assert (shown.pixels == 77).all()
    assert (shown.drive == 1638).all()
