import numpy as np
import pytest

from support.panels import after, flat, panel_of


# A quarter of every sub-area is white, and the rest has a luminance of (128 / 255) ** 2.2 = 0.22.
@pytest.mark.parametrize(
    ("keys", "luminance"),
    [
        ({"patterns__representative": "max"}, 1.0),
        ({"patterns__representative": "mean"}, 0.415),
        ({"patterns__representative": "mean", "patterns__gain": 2}, 0.829),
        ({"patterns__representative": "mean", "patterns__gain": 3}, 1.0),
        ({"patterns__representative": "midpoint"}, 0.610),
        ({"patterns__representative": "blend", "patterns__blend": 0.25}, 0.561),
        ({"patterns__representative": "mean", "dimming__mode": "max"}, 1.0),
    ],
)
def test_worked_representatives(keys, luminance):
    panel = panel_of(96, 80, **{"dimming__mode": "pattern"} | keys)
    frame = flat(panel, 128)
    frame[::2, ::2] = 255
    np.testing.assert_allclose(after(panel, frame, 2).duty, luminance, rtol=0.007)
