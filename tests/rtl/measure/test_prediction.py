"""The predictor's RTL against the model, over a clip that is long enough for its slow parts."""

import numpy as np
import pytest

from support.panels import boxed, hdr_panel, panel_of
from zonelight.sim.engine.engines import open_engine

WRITES = {
    30: {"prediction.caution": 63, "prediction.highlights": 63},
    36: {"prediction.margin": 20},
    40: {"prediction.reach": 0, "prediction.highlights": 3},
    44: {"prediction.caution": 9, "prediction.reach": 1, "prediction.margin": 63},
    50: {"decider.mode": 1},
    53: {"decider.mode": 3},
}


def clip(panel):
    """A still, a cut, a shake with repeats, a long rest, and a dot that gathers speed on black."""
    rng, (height, width) = np.random.default_rng(0), (panel.lcd.height, panel.lcd.width)
    blocks = (rng.random((2, 20, 20, 3)) ** 4 * panel.max_code).astype(np.uint16)
    first, second = blocks.repeat(9, axis=1).repeat(9, axis=2)
    frames = [first[:height, :width]] * 14 + [second[:height, :width]] * 2
    for top, left in rng.integers(40, size=(14, 2)):
        frames += [second[top:, left:][:height, :width]] * int(rng.integers(2, 4))
    frames += frames[-1:] * 24
    dots = [boxed(panel, 20, 4 + n * n // 12, 2, panel.max_code) for n in range(-20, 30)]
    return frames + dots


@pytest.mark.parametrize(
    "panel",
    [
        panel_of(),
        pytest.param(panel_of(backlight__leds="rgb"), marks=pytest.mark.slow),
        pytest.param(hdr_panel(), marks=pytest.mark.slow),
    ],
    ids=["white", "rgb", "hdr"],
)
def test_it_matches_the_model(panel):
    with open_engine("both", panel, tight=True) as engine:
        raised = []
        for number, frame in enumerate(clip(panel)):
            for name, value in WRITES.get(number, {}).items():
                engine.write(name, value)
            taps = engine.step(frame, trace=True).taps
            raised.append((taps["prediction"][..., 0] - taps["need"][..., 0]).mean())
    assert raised[28] > 10 + raised[13]
