"""The ramp where the liquid crystal takes many frames, against its response in floating point."""

import numpy as np
import pytest

from support.panels import panel_of
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.spec.leds.ramp import TOE
from zonelight.spec.timing import nominal_timing

RESPONSE = [[-40, 1000], [-30, 300], [-10, 60], [25, 8]]


def worst_error(panel, response_ms, old, new):
    """Of a still pixel's luminance over any frame's time, on the line for which its LED starts."""
    timing, rows = nominal_timing(panel), panel.backlight.rows
    leds, frame = LedDrive(panel, timing), 1000 / timing.refresh
    frames, shape = int(1.5 * response_ms / frame) + 3, (rows, panel.backlight.columns, 1)
    leds.write("fill", 0)
    updates = [
        u for n in range(frames) for u in leds.step(np.full(shape, new if n else old), 65535)
    ]
    times = np.arange(0, (frames - 1) * frame, frame / 100)
    shown = np.searchsorted([u.clock / 25_000 for u in updates], times, "right") - 1
    light = np.array([u.drive[1:-1, 0, 0] for u in updates])[shown] + TOE
    lines = (np.arange(1, rows - 1) + (1.05 if new > 2 * old else -0.05)) / rows
    since = (times[:, None] - frame * (1 + lines * timing.v_active / timing.lines)).clip(0)
    left = np.exp(-since * np.log(9) / response_ms)
    sums = np.cumsum(light * (left / (old + TOE) + (1 - left) / (new + TOE)), axis=0)
    return np.abs((sums[100:] - sums[:-100]) / 100 - 1).max()


@pytest.mark.parametrize(("old", "new"), [(2000, 16_000), (16_000, 2000), (500, 300)])
@pytest.mark.parametrize(("celsius", "response_ms"), RESPONSE[:3])
@pytest.mark.parametrize("keys", [{"driver__updates": 9}, {"video__refresh": 144}], ids=str)
def test_the_leds_keep_pace_with_a_cold_crystal(keys, celsius, response_ms, old, new):
    thermal = {"thermal__sensor": "host", "thermal__response": RESPONSE}
    panel = panel_of(
        96, 96, 2, 12, driver__chip="tlc5955", thermal__celsius=celsius, **thermal | keys
    )
    assert panel.lcd.response_ms == response_ms
    assert worst_error(panel, response_ms, old, new) < (0.11 if old == 500 else 0.09)


def test_a_fixed_response_time_may_be_as_long():
    panel = panel_of(96, 96, 2, 12, driver__chip="tlc5955", panel__response_ms=800)
    assert worst_error(panel, 800, 16_000, 2000) < 0.05
