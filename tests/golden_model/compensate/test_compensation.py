import numpy as np
import pytest

from support.panels import panel_of
from zonelight.golden_model.compensate.compensation import Compensation
from zonelight.spec.formats import to_stops


def compensate(pixels, light, **keys):
    frame = np.array(pixels, np.uint16).reshape(1, -1, 3)
    return Compensation(panel_of(**keys)).apply(frame, lambda _: to_stops(light).astype("i4"))[0]


def test_worked_pixels():
    # (128 / 255) ** 2.2 = 0.2195; over half the light 0.4390; less the leak 0.4385; code 175.3.
    assert compensate([128, 0, 64], 0.5).tolist() == [[175, 0, 87]]
    # At full light the leak alone gives code 11, and 20 needs only 17.
    assert compensate([11, 20, 255], 1).tolist() == [[0, 17, 255]]


def test_a_clipped_pixel_keeps_its_hue():
    assert compensate([240, 120, 60], 0.25).tolist() == [[255, 127, 63]]
    assert compensate([240, 120, 60], 0.25, compensation__keep_hue=False).tolist() == [
        [255, 225, 112]
    ]


@pytest.mark.parametrize(
    ("bits", "gamma", "contrast"), [(8, 2.2, 1000), (10, 2.4, 5000), (8, 1, 100)]
)
def test_every_code_is_the_nearest_at_any_light(bits, gamma, contrast):
    top, leak = (1 << bits) - 1, 1 / contrast
    codes = np.arange(top + 1).repeat(3).reshape(-1, 3)
    for light in np.geomspace(1e-3, 1.3, 40):
        opening = np.clip(((codes / top) ** gamma / light - leak) / (1 - leak), 0, 1)
        found = compensate(
            codes, light, panel__bits=bits, panel__gamma=gamma, panel__contrast=contrast
        )
        error = np.abs(found - top * opening ** (1 / gamma))
        # Just above the leak the curve is vertical, and a code more or less cannot be seen.
        assert error[opening > leak / 4].max() < 0.5 + top / 5000
        assert found[0].tolist() == [0, 0, 0]
