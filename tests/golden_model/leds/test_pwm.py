import numpy as np

from zonelight.golden_model.leds.pwm import phases, waveform


def test_a_worked_example():
    pins = waveform(np.array([[2, 7], [0, 7], [7, 1]]), bits=3)
    assert ["".join("_#"[int(on)] for on in pin) for pin in pins.T] == [
        "##_____" + "_______" + "#######",
        "___" + "#######" + "#######" + "#___",
    ]


def test_phases_are_spread_over_the_whole_period():
    assert phases(4, 12).tolist() == [0, 1023, 2047, 3071]
    assert set(np.diff(phases(2304, 12))) == {1, 2}


def test_a_flat_picture_draws_a_current_that_is_flat_to_within_one_led():
    lit = waveform(np.full((2, 576), 1000), bits=12)[4095:].sum(axis=1)
    assert (lit.min(), lit.max()) == (140, 141)
