import numpy as np
import pytest

from support.curves import decide, flat, tiny_panel
from zonelight.golden_model.decide.global_dimming import GlobalDimming
from zonelight.spec.errors import InputError
from zonelight.spec.formats import DUTY, STOPS


@pytest.fixture
def table_panel(tmp_path):
    def make(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        files = {f"global.{name}": tmp_path / f"{name}.csv" for name in texts}
        rows = len(texts.get("ratios", "1").splitlines())
        return tiny_panel(files | {"global.intervals": 2, "global.grey_intervals": rows})

    return make


def ratios(dimming, panel, frame):
    """The one duty of each LED colour."""
    (duty,) = np.unique(decide(dimming, panel, frame).reshape(panel.zones, -1), axis=0)
    return DUTY.decode(duty).round(4).tolist()


@pytest.mark.parametrize(
    ("peak", "ratio"), [(0, 0.0625), (128, 0.25), (186, 0.5), (187, 0.5625), (255, 1)]
)
def test_by_default_the_brightest_pixel_is_restored_exactly(peak, ratio):
    panel = tiny_panel({})
    dimming, frame = GlobalDimming(panel), flat(panel, 0)
    frame[5, 5, 2] = peak
    assert (ratios(dimming, panel, frame), dimming.gain) == ([ratio], 0)


def test_minus_30_percent_pairs_with_plus_30_percent(table_panel):
    panel = table_panel(ratios="70%,100%", gains="130%,100%")
    dimming = GlobalDimming(panel)
    assert ratios(dimming, panel, flat(panel, 100)) == [0.7]
    assert 2 ** (dimming.gain / STOPS.one) == pytest.approx(0.91, abs=1e-4)


@pytest.mark.parametrize(
    ("background", "peak", "ratio"),
    [(0, 150, 0.1), (0, 255, 0.2), (150, 150, 0.3), (150, 255, 0.4)],
)
def test_the_mean_picks_the_row_and_the_peak_the_column(table_panel, background, peak, ratio):
    panel = table_panel(ratios="0.1,0.2\n0.3,0.4")
    frame = flat(panel, background)
    frame[0, 0] = peak
    assert ratios(GlobalDimming(panel), panel, frame) == [ratio]


def test_each_led_colour_follows_its_own_channel():
    panel = tiny_panel({"backlight.leds": "rgb"})
    assert ratios(GlobalDimming(panel), panel, flat(panel, (255, 128, 0))) == [1, 0.25, 0.0625]


def test_grain_does_not_flip_the_interval():
    panel = tiny_panel({})
    dimming = GlobalDimming(panel)
    seen = [ratios(dimming, panel, flat(panel, code))[0] for code in (185, 188, 184, 189, 180)]
    assert seen == [0.5, 0.5625, 0.5625, 0.5625, 0.5]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"ratios": "-30%,1"}, "ratios.csv: line 1, column 1: -0.3 is negative; write"),
        ({"ratios": "0.5,1\n0.6,0.4"}, "ratios.csv: line 2, column 2: 0.4 is less than the ratio"),
        ({"ratios": "70,100"}, "ratios.csv: line 1, column 1: 70 is out of range"),
        ({"ratios": "0.2,1\n,1"}, "ratios.csv: line 2, column 1: the cell is empty"),
        ({"ratios": "1"}, "ratios.csv: .* expected 1 rows of 2: global.grey_intervals by"),
        ({"ratios": "0.7,1", "gains": "30%,1"}, "gains.csv: line 1, column 1: 0.3 is under 1"),
        ({"ratios": "0.7,1", "gains": "1,1,1"}, "gains.csv: .* expected 1 rows of 2"),
        ({"gains": "1.3,1"}, "global.gains: needs global.ratios"),
    ],
)
def test_a_bad_table_is_refused_by_its_cell(table_panel, texts, message):
    with pytest.raises(InputError, match=message):
        GlobalDimming(table_panel(**texts))
