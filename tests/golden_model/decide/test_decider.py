import numpy as np

from support.panels import after, boxed, flat, panel_of
from zonelight import Model


def test_off_lights_everything():
    panel = panel_of(dimming__mode="off")
    assert (after(panel, flat(panel, 0), 3).duty == 1).all()


def test_max_gives_each_zone_its_brightest_pixel():
    panel = panel_of(96, 80, dimming__mode="max")
    expected = np.zeros((5, 6))
    expected[1, 2:4] = 0.2195  # (128 / 255) ** 2.2
    np.testing.assert_allclose(
        after(panel, boxed(panel, 20, 47, 2, 128), 3).duty, expected, atol=3e-4
    )


def test_a_new_mode_lights_the_frame_after_the_first_that_it_measures():
    panel = panel_of(96, 80, dimming__mode="max")
    model, frame = Model(panel), boxed(panel, 36, 36, 4)
    lit = []
    for index in range(5):
        if index == 2:
            model.write("decider.mode", 2)
        lit.append(int(np.count_nonzero(model.step(frame).duty)))
    assert lit[1:3] == [1, 1]
    assert lit[3] > 10
