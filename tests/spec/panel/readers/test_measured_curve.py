import numpy as np
import pytest

from support.panels import panel_of
from zonelight import InputError
from zonelight.sim.score.metrics import lightness
from zonelight.spec.lib.curves import SRGB, lcd_curve

CODES = np.arange(256)
TRUTHS = {
    "gamma 2.6": lambda x: x**2.6,
    "sRGB": SRGB.luminance,
    "shoulder": lambda x: np.sin(np.pi / 2 * x**1.3) ** 2 * 0.6 + 0.4 * x**2,
}
FIVE = "0,0.25\n64,12\n128,55\n192,134\n255,250\n"


def measured(tmp_path, text, **keys):
    (tmp_path / "curve.csv").write_text(text)
    return panel_of(panel__curve=tmp_path / "curve.csv", **keys)


def rows(codes, readings):
    return "code,cd/m2\n" + "".join(f"{c},{r:.5f}\n" for c, r in zip(codes, readings, strict=True))


@pytest.mark.parametrize("truth", TRUTHS.values(), ids=TRUTHS)
@pytest.mark.parametrize(
    ("points", "noise", "most"), [(9, 0, 0.8), (17, 0, 0.25), (17, 0.01, 0.7), (256, 0.01, 0.4)]
)
def test_the_fit_is_near_the_truth_and_rises(tmp_path, truth, points, noise, most):
    rng, codes = np.random.default_rng(0), np.linspace(0, 255, points).round()
    readings = 0.3 + 299.7 * truth(codes / 255)
    readings = readings * rng.normal(1, noise, points) + rng.normal(0, noise, points)
    panel = measured(tmp_path, rows(codes, readings))
    found = lcd_curve(panel).luminance(CODES / 255)
    assert np.abs(lightness(found) - lightness(truth(CODES / 255))).max() < most
    assert (found[0], found[-1], np.diff(found).min() > 0) == (0, 1, True)
    assert lcd_curve(panel).signal(found) == pytest.approx(CODES / 255)
    assert panel.lcd.contrast == pytest.approx(1000, rel=0.1)


def test_a_measured_black_above_0_supplies_the_default_contrast(tmp_path):
    assert measured(tmp_path, FIVE.replace("0.25", "0.5")).lcd.contrast == 500
    assert measured(tmp_path, FIVE, panel__contrast=3000).lcd.contrast == 3000
    assert measured(tmp_path, FIVE.replace("0.25", "0")).lcd.contrast == 1000


@pytest.mark.parametrize(
    "text",
    [
        "255,250\n192,134\n128,55\n64,12\n0,0.25\n",
        "0,0.1\n257,4.8\n513,22\n770,53.6\n1023,100\n",
        "0%,0.25\n25%,12\n50%,55\n75%,134\n100%,250\n",
        FIVE.replace("128,55", "128,54.9\n128,55.1"),
    ],
    ids=["falling", "10 bits", "percent", "repeats"],
)
def test_other_orders_and_scales_give_the_same_curve(tmp_path, text):
    plain, other = (lcd_curve(measured(tmp_path, t)).luminance(CODES / 255) for t in (FIVE, text))
    assert other == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("255,", "240,", "line 5, column 1: 240 is the highest code"),
        ("0,0.25", "8,0.25", "line 1, column 1: 8 is the lowest code"),
        ("64,12\n", "", "holds 4 codes"),
        ("134", "13.4", "line 4, column 2: 13.4 is well under the 55 in line 3"),
        ("0.25", "-4", "line 1, column 2: -4 is negative"),
        ("250", "0", "line 5, column 2: 0 is not a luminance"),
        ("0.25\n64,12", "40\n64,45", "line 1, column 2: 40 is over a tenth of white"),
        ("\n", ",7\n", "a grey's code and its luminance"),
    ],
)
def test_what_cannot_be_a_curve_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, FIVE.replace(old, new))


def test_a_mistyped_curve_name_is_refused_with_the_choices():
    with pytest.raises(InputError, match="gamma, srgb or the name of a CSV file"):
        panel_of(panel__curve="srbg")
