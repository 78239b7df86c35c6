import pytest

from support.panels import panel_of
from zonelight import InputError
from zonelight.golden_model.description.spread import spread_of

EDGE = {"columns": 8, "rows": 2, "backlight__layout": "top-bottom"}


def measured(tmp_path, text, **keys):
    (tmp_path / "spread.csv").write_text(text)
    return spread_of(panel_of(backlight__spread=tmp_path / "spread.csv", **keys))


def test_the_formulas_halve_at_their_widths():
    direct, edge = spread_of(panel_of(backlight__spread_width=0.8)), spread_of(panel_of(**EDGE))
    assert direct(0.8, 0) / direct(0, 0) == pytest.approx(0.5, abs=0.005)
    assert edge(0, 0.65) / edge(0, 0) == pytest.approx(0.5, abs=0.005)
    assert edge(1, -2.5) / edge(1, 0) == pytest.approx(0.5, abs=0.005)


def test_a_measurement_is_interpolated(tmp_path):
    direct = measured(tmp_path, "distance,nits\n0,400\n1,100\n2,20\n")
    assert [direct(0.3, 0.4), direct(0, 2), direct(0, 2.1)] == [0.625, 0.05, 0]
    edge = measured(tmp_path, "8,4,2,0\n2,2,2,2\n", **EDGE)
    assert [edge(0, 0.25), edge(0.5, -0.125), edge(1, 0.8)] == [0.5, 0.5, 0]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("0,1,2\n1,1,2\n", {}, "2 rows of 3 numbers; expected any number of rows of 2"),
        ("0,1\n1,-0.1\n", {}, "line 2, column 2: -0.1 is negative"),
        ("0,1\n2,0.2\n1,0.1\n", {}, "line 3, column 1: 1 is not above the distance before"),
        ("0,1\n1,0.2\n2,0.5\n", {}, "line 3, column 2: 0.5 rises again"),
        ("0,1\n50,0.2\n", {}, "line 2, column 1: 50 is beyond 40 zone pitches"),
        ("0,1\n0.5,0.2\n", {}, "line 2, column 1: 0.5 ends the spread before a zone's corner"),
        ("0,1\n", {}, "a spread needs at least two"),
        ("1,1,1,1\n", EDGE, "1 rows of 4 numbers; expected 2 rows"),
        ("1,1,0,0\n1,1,0,0\n", EDGE, "line 1, column 3: 0 leaves a place between two LEDs"),
    ],
)
def test_a_bad_measurement_names_the_cell(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        measured(tmp_path, text, **keys)
