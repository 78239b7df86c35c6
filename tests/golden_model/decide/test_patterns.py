import numpy as np
import pytest

from support.panels import after, boxed, flat, panel_of, roomy
from zonelight import InputError, Model, load_panel
from zonelight.sim.score.optics import Optics
from zonelight.spec.decide.patterns import pattern_plan

LAYOUTS = {
    "direct": {},
    "offset": {"statistics__offset": True},
    "uneven": {"statistics__columns": 17, "statistics__rows": 14},
}


def box_brightness(panel, size=12):
    """A white box's brightness at corners, walls and scattered places."""
    rng, limits = np.random.default_rng(4), (panel.lcd.height - size, panel.lcd.width - size)
    places = [
        (0, 0),
        limits,
        (0, limits[1] // 2),
        (limits[0] // 2, 0),
        *rng.integers(limits, size=(8, 2)),
    ]
    optics = Optics(panel)

    def brightness(y, x):
        shown = after(panel, boxed(panel, y, x, size), 2)
        return optics.shown(shown.duty, shown.pixels)[y : y + size, x : x + size].mean()

    return np.array([brightness(y, x) for y, x in places])


def spread_of(brightness):
    return np.ptp(brightness) / brightness.max()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_white_box_is_as_bright_everywhere(layout):
    assert box_brightness(roomy(dimming__mode="pattern", **LAYOUTS[layout])).min() > 0.975


@pytest.mark.parametrize(
    ("layout", "columns", "rows"), [("top-bottom", 36, 2), ("sides", 2, 20)], ids=str
)
def test_a_white_box_is_as_bright_everywhere_edge_lit(layout, columns, rows):
    def brightness(mode):
        return box_brightness(
            panel_of(576, 324, columns, rows, backlight__layout=layout, dimming__mode=mode)
        )

    assert spread_of(brightness("pattern")) < 0.05 < spread_of(brightness("max"))


def test_a_white_box_is_as_bright_everywhere_on_the_edge_lit_preset():
    assert box_brightness(load_panel("edge-lit"), size=40).min() > 0.975


def test_a_white_box_varies_in_brightness_in_mode_max():
    assert spread_of(box_brightness(roomy(dimming__mode="max"))) > 0.3


def test_a_pattern_is_stored_once_for_all_four_sub_areas_of_a_zone():
    assert pattern_plan(roomy()).sets.shape == (1, 1, 7, 7, 1)


def two_sets(**keys):
    panel = roomy(dimming__mode="pattern", patterns__tolerances=[0.02, 0.3], **keys)
    return after(panel, boxed(panel, 165, 245, 10), 2).duty


def test_a_mix_of_one_and_nought_is_the_first_set():
    first, second = two_sets(), two_sets(patterns__set=1)
    assert second.sum() < first.sum() / 2
    assert np.array_equal(two_sets(patterns__mix=[1, 0]), first)
    np.testing.assert_allclose(
        two_sets(patterns__mix=[0.25, 0.5]), first / 4 + second / 2, atol=1e-3
    )


@pytest.fixture
def table(tmp_path):
    def panel_with(text):
        (tmp_path / "drives.csv").write_text(text)
        return panel_of(96, 80, dimming__mode="pattern", patterns__tables=[tmp_path / "drives.csv"])

    return panel_with


def test_a_pattern_from_a_file_is_mirrored_and_folded_at_the_side_walls(table):
    panel = table("0.125,0.5,0\n0.25,1,0\n0,0,0.75\n")

    def duty(y, x):
        return np.round(after(panel, boxed(panel, y, x, 2), 2).duty, 3)

    assert duty(34, 34)[1:4, 1:4].tolist() == [[0.125, 0.5, 0], [0.25, 1, 0], [0, 0, 0.75]]
    assert duty(34, 44)[1:4, 1:4].tolist() == [[0, 0.5, 0.125], [0, 1, 0.25], [0.75, 0, 0]]
    assert duty(2, 34)[:2, 1:4].tolist() == [[0.25, 1, 0], [0, 0, 0.75]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,0\n1,1,1\n", "2 rows of 3 numbers; expected 3 rows of 3"),
        ("0,1,0\n1,-1,1\n0,1,0\n", "line 2, column 2: -1 is out of range"),
        ("0,1,0\n1,1,1\n0,,0\n", "line 3, column 2: the cell is empty"),
        ("0,0,0\n0,0,0\n0,0,0\n", "line 1, column 1: 0 begins a pattern that lights nothing"),
    ],
)
def test_a_bad_table_names_the_cell(table, text, cause):
    with pytest.raises(InputError, match=cause):
        Model(table(text))


@pytest.mark.parametrize("keys", [{"patterns__set": 1}, {"patterns__mix": [1, 0]}])
def test_a_set_that_does_not_exist_is_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys)).replace("__", ".")):
        Model(panel_of(**keys))


def test_rgb_leds_light_only_the_colours_in_the_picture():
    panel = panel_of(backlight__leds="rgb", dimming__mode="pattern")
    duty = after(panel, flat(panel, (255, 128, 0)), 2).duty
    np.testing.assert_allclose(duty, np.broadcast_to([1, 0.2195, 0], duty.shape), atol=5e-4)
