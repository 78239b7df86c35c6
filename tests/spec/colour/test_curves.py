"""The floating-point curves and gamuts, against published values and BT.2390's own spline."""

import numpy as np
import pytest

from support.panels import hdr_panel, panel_of
from zonelight import InputError
from zonelight.spec.colour.colour import COLOUR_STAGE
from zonelight.spec.colour.curves import pq_nits, pq_signal, tone_curve
from zonelight.spec.colour.video import VideoFormat, video_format
from zonelight.spec.lib.curves import SRGB
from zonelight.spec.panel.primaries import BT709, BT2020, P3


def test_pq_has_the_published_codes():
    codes = 64 + 876 * pq_signal([0.1, 1, 100, 203, 1000, 4000])
    assert np.rint(codes).tolist() == [119, 195, 509, 573, 723, 855]


def test_hlg_has_the_published_greys():
    light = VideoFormat("hlg", BT2020, 1000).light([[0.5] * 3, [0.75] * 3])
    assert light[:, 0] == pytest.approx([50.70, 203.15], abs=0.01)


@pytest.mark.parametrize(
    ("transfer", "peak"), [("pq", 1000), ("hlg", 300), ("hlg", 2000), (SRGB, 80)]
)
def test_signals_and_light_are_inverses(transfer, peak):
    video, signals = VideoFormat(transfer, BT2020, peak), np.random.default_rng(0).random((99, 3))
    assert video.signals(video.light(signals)) == pytest.approx(signals, abs=1e-6)


def test_the_matrices_have_the_published_rows():
    assert BT2020.matrix_to(BT709)[0] == pytest.approx([1.660491, -0.587641, -0.072850], abs=1e-6)
    assert BT2020.matrix_to(P3)[2] == pytest.approx([0.002822, -0.019598, 1.016777], abs=1e-6)


@pytest.mark.parametrize(("source", "display"), [(4000, 1000), (1000, 203), (10000, 50)])
def test_the_tone_curve_is_the_hermite_spline(source, display):
    signal, top = np.linspace(0, 1, 200), pq_signal(display) / pq_signal(source)
    knee = 1.5 * top - 0.5
    t = (signal - knee) / (1 - knee)
    spline = (2 * t**3 - 3 * t**2 + 1) * knee + (t**3 - 2 * t**2 + t) * (1 - knee)
    spline = np.where(t > 0, spline + (3 * t**2 - 2 * t**3) * top, signal)
    found = tone_curve(pq_nits(signal * pq_signal(source)), source, display)
    assert found == pytest.approx(pq_nits(spline * pq_signal(source)))
    assert tone_curve(2 * source, source, display) == pytest.approx(display)


def test_the_default_gamut_and_peak_follow_from_the_transfer_curve():
    def of(**keys):
        video = video_format(hdr_panel(panel__peak_nits=600, **keys))
        return video.gamut, video.peak

    assert of() == (BT2020, 1000)
    assert of(video__transfer="hlg") == (BT2020, 600)
    assert of(video__transfer="srgb") == (BT709, pytest.approx(203))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"panel__peak_nits": 1000, "panel__bits": 10, "panel__primaries": "p3"},
        {
            "panel__primaries": "BT.709",
            "video__primaries": [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06]],
        },
    ],
)
def test_a_panel_that_converts_nothing_has_no_colour_stage(keys):
    assert not COLOUR_STAGE.built(panel_of(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"video__transfer": "pq", "panel__bits": 10}, "video.transfer: .* needs panel.peak_nits"),
        ({"video__transfer": "hlg", "panel__peak_nits": 600}, "needs panel.bits = 10"),
        ({"panel__primaries": "adobe"}, "panel.primaries: .*bt709, p3, bt2020"),
        ({"panel__primaries": [[0.3, 0.6], [0.64, 0.33], [0.15, 0.06]]}, "in that order"),
        ({"video__primaries": [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], [0.1, 0.8]]}, "among them"),
    ],
)
def test_contradictory_colour_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        panel_of(**keys)


def test_what_the_panel_cannot_give_is_refused():
    with pytest.raises(InputError, match=r"video\.white_nits: is over panel\.peak_nits"):
        hdr_panel(panel__peak_nits=150)
    pale = hdr_panel(panel__primaries=[[0.38, 0.33], [0.29, 0.5], [0.26, 0.26]])
    with pytest.raises(InputError, match="too close together for video in bt2020"):
        COLOUR_STAGE.block(pale)
