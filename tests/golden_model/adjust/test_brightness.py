import numpy as np
import pytest

from support.panels import after, panel_of, seen
from zonelight.sim.media.scenes import find_scene


@pytest.mark.parametrize("brightness", [0.5, 0.05])
def test_the_whole_picture_is_scaled(brightness):
    full, dimmed = panel_of(), panel_of(backlight__brightness=brightness)
    frame = find_scene("night").frame(full)
    before, now = after(full, frame), after(dimmed, frame)
    np.testing.assert_allclose(now.duty, brightness * before.duty, atol=3e-4)
    np.testing.assert_allclose(seen(dimmed, now) / brightness, seen(full, before), 0.04, 3e-4)
