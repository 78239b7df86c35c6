import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from support.panels import panel_of
from zonelight.golden_model.lib.convolve import Convolution
from zonelight.spec.grid import Cuts, Grid
from zonelight.spec.lib.kernel import light_kernel


@settings(max_examples=25)
@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from([1, 2, 3, 4]), st.integers(0, 99))
def test_points_abreast_change_nothing(rows, columns, points, seed):
    panel, rng = panel_of(160, 160, columns, rows), np.random.default_rng(seed)
    grid = Grid(Cuts(160, rows * points), Cuts(160, columns * points))
    plain = light_kernel(panel, grid, "field.nodes")
    leds = rng.integers(0, 1 << 16, (rows, columns))
    expected = Convolution(plain, plain.weights).gather(leds)
    choices = (1, 1), (1, 2), (2, 1), (2, 2), (1, 4), (2, 4), (1, 8)
    for kernel in plain.widened(*choices, spanning=True):
        convolution = Convolution(kernel, kernel.weights)
        assert np.array_equal(convolution.gather(leds), expected)
