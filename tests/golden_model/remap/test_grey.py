import numpy as np
import pytest

from support.curves import flat, remap, tiny_panel, write_csv
from zonelight.golden_model.remap.grey import Grey
from zonelight.spec.errors import InputError

NUMBERED = [np.arange(1, 17)]  # a1 is 1, a2 is 2, and so on
CENTRES = [10, 31, 52]


@pytest.fixture
def grey_for(tmp_path):
    def make(mode, table=NUMBERED, keys=None):
        size = {"panel.width": 63, "panel.height": 63, "grey.bands": 3}
        own = {"grey.mode": mode, "grey.table": write_csv(tmp_path / "grey.csv", table)}
        panel = tiny_panel(size | own | (keys or {}))
        return Grey(panel), panel

    return make


def offsets(grey, frame):
    return (remap(grey, frame).astype(int) - frame)[..., 0]


@pytest.mark.parametrize(("mean", "chosen"), [(15, 1), (16, 2), (17, 2), (31, 2), (32, 3)])
def test_mean_17_selects_a2(grey_for, mean, chosen):
    grey, panel = grey_for("frame")
    frame = flat(panel, mean)
    frame[:20] -= 10
    frame[-20:] += 10
    assert np.unique(offsets(grey, frame)).tolist() == [chosen]


@pytest.mark.parametrize("mode", ["rows", "columns"])
def test_three_regions_get_a4_a8_and_a14_with_no_step_between(grey_for, mode):
    grey, panel = grey_for(mode)
    frame = flat(panel, np.repeat([50, 120, 215], 21)[:, None])
    across = offsets(grey, frame) if mode == "columns" else offsets(grey, frame.swapaxes(0, 1)).T
    assert (across[:, CENTRES] == [4, 8, 14]).all()
    assert set(np.diff(across).flat) == {0, 1}


def test_the_four_sides_and_the_centre_each_have_their_own_mean_and_row(grey_for):
    grey, panel = grey_for("sides", np.outer([1, -1, 2, -2, 3], NUMBERED))
    tiles = np.array([[20, 20, 20], [70, 100, 120], [30, 40, 50]])
    found = offsets(grey, flat(panel, np.kron(tiles, np.ones((21, 21)))[..., None]))
    assert found[np.ix_(CENTRES, CENTRES)].tolist() == [[2, 2, 2], [10, 21, -16], [-3, -3, -3]]
    assert max(abs(np.diff(found, axis=axis)).max() for axis in (0, 1)) == 2  # 37 in 21 pixels


def test_corrections_scale_with_the_bit_depth(grey_for):
    grey, panel = grey_for("frame", keys={"panel.bits": 10})
    assert np.unique(offsets(grey, flat(panel, 4 * 17))).tolist() == [8]


@pytest.mark.parametrize(("correction", "expected"), [(20, [0, 30, 255]), (-20, [0, 0, 230])])
def test_codes_saturate_and_black_stays_black(grey_for, correction, expected):
    grey, panel = grey_for("frame", [[correction] * 16])
    assert remap(grey, flat(panel, (0, 10, 250)))[0, 0].tolist() == expected


def test_a_mean_that_hovers_at_a_border_keeps_its_correction(grey_for):
    grey, panel = grey_for("frame")
    seen = [offsets(grey, flat(panel, mean))[0, 0] for mean in (31, 32, 31, 30, 29)]
    assert seen == [2, 3, 3, 3, 2]


def test_pixels_pass_unchanged_at_first_and_when_it_is_switched_off(grey_for):
    grey, panel = grey_for("rows")
    assert (grey.apply(flat(panel, 90)) == 90).all()
    grey.config["mode"] = 0
    assert (remap(grey, flat(panel, 90)) == 90).all()


def test_named_columns_may_come_in_any_order(tmp_path):
    table = tmp_path / "grey.csv"
    table.write_text("\n".join(";".join(f"{a}{n}" for n in range(16, 0, -1)) for a in ("a", "")))
    panel = tiny_panel({"grey.mode": "frame", "grey.table": table})
    assert np.unique(offsets(Grey(panel), flat(panel, 17))).tolist() == [2]


@pytest.mark.parametrize(
    ("mode", "table", "keys", "message"),
    [
        ("rows", [[0] * 15], {}, "grey.csv: .* 1 rows of 15 numbers; expected 1 rows of 16"),
        ("sides", [[0] * 16] * 3, {}, "grey.csv: .* expected 5 rows of 16"),
        ("rows", [[0] * 15 + [-200]], {}, "grey.csv: line 1, column 16: -200 is out of range"),
        ("sides", NUMBERED, {"grey.bands": 2}, "grey.bands: 2 leaves no centre"),
        ("rows", NUMBERED, {"grey.bands": 16}, "grey.bands: .* allowed: at most 15"),
    ],
)
def test_bad_tables_and_bands_are_refused(grey_for, mode, table, keys, message):
    with pytest.raises(InputError, match=message):
        grey_for(mode, table, keys)
