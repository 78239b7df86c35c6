import numpy as np
import pytest

from support.curves import decide, flat, tiny_panel, write_csv
from zonelight.golden_model.decide.curve import Curve
from zonelight.spec.decide.curve import breaks
from zonelight.spec.errors import InputError
from zonelight.spec.formats import DUTY
from zonelight.spec.lib.levels import interval_of
from zonelight.spec.panel.sections.curves import FIGURES


@pytest.fixture
def levels_panel(tmp_path):
    """One zone of 100 pixels, whose duty times 255 is its level."""
    keys = {"panel.width": 10, "panel.height": 10, "backlight.columns": 1, "backlight.rows": 1}
    table = write_csv(tmp_path / "curve.csv", np.arange(256) / 255)
    return lambda more: tiny_panel(
        keys | {"panel.gamma": 1, "curve.intervals": 256, "curve.table": table} | more
    )


def level(curve, panel, frame):
    return np.rint(DUTY.decode(decide(curve, panel, frame)) * 255).ravel().tolist()


def test_257_intervals_break_at_52_and_206():
    assert breaks(257) == (52, 206)
    duties = DUTY.decode(Curve(tiny_panel({})).config["duties"])
    assert (np.flatnonzero(abs(np.diff(duties, 2)) > 1e-4) + 1).tolist() == [52, 206]
    assert duties[[0, 52, 206, 256]] == pytest.approx([0.05, 0.21, 0.92, 1], abs=1e-5)


def test_one_and_a_half_intervals_fall_in_interval_1():
    assert interval_of(np.array([0, 1.5 / 257, 1]), 257).tolist() == [0, 1, 256]
    panel = tiny_panel({})
    duties = decide(Curve(panel), panel, flat(panel, 25))  # (25 / 255) ** 2.2 = 1.55 / 257
    assert DUTY.decode(duties) == pytest.approx(np.full((2, 5, 1), 0.05 + 0.16 / 52), abs=1e-5)


def test_the_default_curve_rises_gently_at_both_ends_and_shows_every_flat_grey():
    panel = tiny_panel({})
    curve = Curve(panel)
    slopes = np.diff(curve.config["duties"])
    assert 0 < min(slopes) <= max(*slopes[:52], *slopes[206:]) < 0.7 * min(slopes[52:206])
    for code in range(256):
        assert DUTY.decode(decide(curve, panel, flat(panel, code))).min() >= (code / 255) ** 2.2


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"curve.figure": "max"}, 240),
        ({"curve.figure": "mean"}, 50),
        ({"curve.figure": "blend", "curve.blend": 0.25}, 97),
        ({"curve.figure": "percentile", "curve.percentile": 99}, 240),
        ({"curve.figure": "percentile", "curve.percentile": 98}, 127),
        ({"curve.figure": "percentile", "curve.percentile": 88}, 63),
    ],
)
def test_the_figures_of_a_worked_zone(levels_panel, keys, expected):
    panel = levels_panel(keys)
    frame = flat(panel, 40)
    frame[0], frame[1, :2] = (100, 0, 0), (0, 0, 240)
    assert level(Curve(panel), panel, frame) == [expected]


@pytest.mark.parametrize("figure", FIGURES)
def test_each_led_colour_follows_its_own_channel(levels_panel, figure):
    panel = levels_panel({"backlight.leds": "rgb", "curve.figure": figure})
    assert level(Curve(panel), panel, flat(panel, (200, 0, 70))) == [200, 0, 70]


@pytest.mark.parametrize(
    ("noise", "expected"), [(8, [100, 104, 104, 104, 95]), (0, [100, 104, 99, 96, 95])]
)
def test_grain_does_not_flip_the_interval(levels_panel, noise, expected):
    panel = levels_panel({"temporal.noise": noise})
    curve = Curve(panel)
    seen = [level(curve, panel, flat(panel, code))[0] for code in (100, 104, 99, 96, 95)]
    assert seen == expected


def test_a_table_may_be_one_row(tmp_path):
    table = write_csv(tmp_path / "curve.csv", [[0, 0.2, 1]])
    panel = tiny_panel({"curve.intervals": 3, "curve.table": table})
    assert Curve(panel).config["duties"].tolist() == [0, 13107, 65535]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duty\n0.1\n0.5\n0.4", "line 4, column 1: 0.4 is less than the duty before it"),
        ("0.1,0.5,0.4", "line 1, column 3: 0.4 is less than"),
        ("-0.1\n0.5\n1", "line 1, column 1: -0.1 is out of range"),
        ("0.1,,0.4", "line 1, column 2: the cell is empty"),
        ("0,0.1\n1,0.5\n2,1", "lines 1 to 3 hold 3 rows of 2 numbers; expected 3 rows of 1"),
        ("0.1\n\n1", "expected 3 rows of 1: a duty for each of curve.intervals"),
    ],
)
def test_a_bad_table_is_refused_by_its_cell(tmp_path, text, message):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=f"curve.csv.*{message}"):
        Curve(tiny_panel({"curve.intervals": 3, "curve.table": tmp_path / "curve.csv"}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"curve.points": [0, 0.3, 0.2, 1]}, "curve.points: point 3, 0.2, is less than"),
        ({"curve.intervals": 9}, "curve.intervals: three segments need 10 or more"),
    ],
)
def test_a_curve_that_cannot_be_drawn_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Curve(tiny_panel(keys))
