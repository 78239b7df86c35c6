"""What a viewer sees of HDR, through the whole model, against colour-science."""

import colour
import numpy as np
import pytest

from support.panels import after, flat, hdr_panel, played, seen
from zonelight.golden_model.colour.colour import Colour
from zonelight.spec.colour.curves import tone_curve

SPACES = {"bt709": "ITU-R BT.709", "p3": "P3-D65", "bt2020": "ITU-R BT.2020"}
MEASURED = [[0.672, 0.315], [0.28, 0.66], [0.152, 0.055], [0.3, 0.315]]


def space(primaries):
    if isinstance(primaries, str):
        return colour.RGB_COLOURSPACES[SPACES[primaries]]
    return colour.RGB_Colourspace("measured", primaries[:3], primaries[3])


def between(light, source, to):
    return colour.RGB_to_RGB(light, space(source), space(to), chromatic_adaptation_transform=None)


def delta_e(a, b):
    return colour.delta_E(colour.RGB_to_ICtCp(a), colour.RGB_to_ICtCp(b), method="ITP")


def pq(nits):
    return np.rint(1023 * colour.models.eotf_inverse_ST2084(nits)).astype(int)


def asked(panel, codes, drop=0):
    """The colour stage's light for a list of pixels, in cd/m2."""
    stage, codes = Colour(panel), np.asarray(codes)[None]
    stage.drop = drop
    stops = stage.apply(codes, codes)[0].stops[:, 0].T
    return np.where(stops > 0, panel.peak * 2.0 ** (stops / 4096 - 48), 0)


def greys(codes):
    return np.repeat(np.asarray(codes)[:, None], 3, axis=1)


CURVES = {
    "pq": (colour.models.eotf_ST2084, colour.models.eotf_inverse_ST2084),
    "hlg": (colour.models.eotf_BT2100_HLG, colour.models.eotf_inverse_BT2100_HLG),
    "srgb": (
        lambda signal: 203 * colour.models.eotf_sRGB(signal),
        lambda nits: colour.models.eotf_inverse_sRGB(nits / 203),
    ),
}


@pytest.mark.parametrize(
    ("transfer", "video", "lcd", "limited"),
    [
        ("pq", "bt2020", "p3", False),
        ("pq", "p3", MEASURED, True),
        ("hlg", "bt2020", "p3", True),
        ("srgb", "bt709", "p3", False),
    ],
)
def test_colours_that_the_panel_has_are_shown_as_they_are(transfer, video, lcd, limited):
    """Each is a patch of its own zones, among others of about its brightness."""
    rng, (decode, encode) = np.random.default_rng(0), CURVES[transfer]
    keys = {"video__transfer": transfer, "video__primaries": video, "panel__primaries": lcd}
    panel = hdr_panel(**keys, video__range="limited" if limited else "full")
    black, span = (64, 876) if limited else (0, 1023)
    errors = []
    for nits in np.geomspace(0.05, 200 if transfer == "srgb" else 900, 9):
        own = "bt709" if transfer == "srgb" else lcd
        light = between(nits * rng.uniform(0.1, 1, (4, 6, 3)) ** 2, own, video).clip(0)
        codes = np.rint(encode(light).clip(0, 1) * span).astype(int)
        wanted = between(decode(codes / span), video, "bt2020")
        shown = seen(panel, after(panel, (black + codes).repeat(16, 0).repeat(16, 1), 24))
        errors.append(delta_e(between(1000 * shown[8::16, 8::16], lcd, "bt2020"), wanted))
    assert np.mean(errors) < 1
    assert np.max(errors) < 3


@pytest.mark.parametrize("max_nits", [1000, 4000, 10000])
@pytest.mark.parametrize("drop", [0, 40, 2500, 16383])
def test_a_ramp_never_falls_and_stays_grey(max_nits, drop):
    light = asked(hdr_panel(video__max_nits=max_nits), greys(range(1024)), drop)
    assert (np.diff(light[:, 0]) >= 0).all()
    assert (light == light[:, :1]).all()
    assert light.max() == pytest.approx(1000 * 2 ** (-drop / 4096), rel=0.006)


def test_every_code_up_to_the_peak_is_its_own_luminance():
    codes = np.arange(4, 769)
    light = asked(hdr_panel(), greys(codes))[:, 0]
    assert light == pytest.approx(colour.models.eotf_ST2084(codes / 1023), rel=0.001)


def test_tone_mapping_follows_the_curve_and_keeps_the_hue():
    codes = np.random.default_rng(0).integers(400, 1024, (500, 3))
    light = colour.models.eotf_ST2084(codes / 1023)
    top = light.max(axis=1, keepdims=True)
    found = asked(hdr_panel(video__max_nits=4000, video__primaries="p3"), codes)
    assert found == pytest.approx(light / top * tone_curve(top, 4000, 1000), rel=0.005, abs=0.02)


def test_a_lower_peak_leaves_what_is_under_its_knee():
    """One stop lower, the knee is at 1.5 stops; halfway up to the peak is 1 + 1/16 stop."""
    nits = 1000 * 2.0 ** -np.array([0, 0.75, 1.5, 3])
    found = asked(hdr_panel(), greys(pq(nits)), drop=4096)[:, 0]
    assert np.log2(1000 / found) == pytest.approx([1, 1.0625, 1.5, 3], abs=0.008)


@pytest.mark.parametrize("keys", [{}, {"panel__peak_nits": 4000}, {"panel__curve": "srgb"}])
def test_the_darkest_screens_have_their_own_luminance(keys):
    panel = hdr_panel(**keys)
    codes = pq([0, 0.005, 0.01, 0.05, 0.1, 0.3, 0.5, 2])
    shown = [seen(panel, after(panel, flat(panel, code), 24)) * panel.peak for code in codes]
    assert shown[0].max() == 0
    for light, nits in zip(shown[1:], colour.models.eotf_ST2084(codes[1:] / 1023), strict=True):
        assert np.abs(light / nits - 1).max() < 0.03


def test_a_frame_that_passes_through_is_converted_too():
    panel = hdr_panel()
    (first,) = played(panel, [flat(panel, pq(100))])
    assert 1000 * seen(panel, first) == pytest.approx(100, rel=0.02)
