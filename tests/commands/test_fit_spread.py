"""`zonelight fit-spread` on rendered photographs, judged by the optics that they were made from."""

import re
import tomllib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from support.camera import BATWING, Camera, Display, EdgeLit, photograph
from zonelight import load_panel
from zonelight.camera.photograph import read_photograph
from zonelight.cli import main

slow = pytest.mark.slow


def fit(folder, keys, words):
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    return main(["fit-spread", *words, "--panel=small", *settings, f"--out={folder / 'out'}"])


def fitted_panel(keys, printed, outputs):
    """The panel with the keys that the command says to add."""
    added = tomllib.loads(printed[printed.index("spread = ") :])
    if not outputs:
        del added["outputs"]
    return load_panel("small", keys | {f"backlight.{key}": value for key, value in added.items()})


CASES = {
    "raw bracket": (Display(unevenness=0.05), Camera(room=0.002), "dng", (0.7, 5), {"dark": True}),
    "one raw": (Display(), Camera(), "dng", (0.8,), {}),
    "one JPEG": (Display(), Camera(), "jpg", (0.9,), {}),
    "JPEG with a tone curve": (Display(), Camera(), "jpg", (0.6, 2.4, 9.6), {"punch": 0.4}),
    "TIFF, narrow": (Display(16, 9, 14), Camera(turn=(-20, 25, -6)), "tif", (0.7, 6), {}),
    "peak just clipped": (Display(), Camera(), "tif", (1.0,), {}),
    "batwing": (Display(shape=BATWING, half_mm=30), Camera(glare=0.1), "dng", (0.7, 5), {}),
    "not round": (Display(stretch=1.4), Camera(), "dng", (0.7, 5), {}),
    "edge-lit": (EdgeLit(24, 2, 14), Camera(), "dng", (0.7, 5), {}),
}
QUICK = ("raw bracket",)


@pytest.mark.parametrize(
    "case", [pytest.param(it, marks=[slow] * (it not in QUICK)) for it in CASES]
)
def test_dimming_with_the_fitted_spread_leaves_grey_as_it_is(tmp_path, capsys, case):
    display, camera, kind, peaks, options = CASES[case]
    words = photograph(tmp_path, camera, display.scenes(), kind, peaks, **options)
    assert fit(tmp_path, display.keys, words) == 0, capsys.readouterr().err
    printed = capsys.readouterr().out
    assert f"row {display.rows // 2 + 1}, column {display.columns // 2 + 1}\n" in printed
    assert ("spread_step" in printed) == (case in ("not round", "edge-lit"))
    error = display.grey_error(fitted_panel(display.keys, printed, outputs=display.unevenness > 0))
    print(f"{case}: {error:.2f} L*")
    assert error < 1.5
    assert Image.open(tmp_path / "out" / "fit.png").size == (1200, 750)


def test_the_outputs_show_a_dead_led_and_no_vignetting(tmp_path, capsys):
    display = Display(16, 9, 18, unevenness=0.05)
    display.outputs[2, 3] = 0
    keys = {key: value for key, value in display.keys.items() if key != "panel.width_mm"}
    assert fit(tmp_path, keys, photograph(tmp_path, Camera(), display.scenes(), "tif", (0.8,))) == 0
    printed = capsys.readouterr().out
    assert re.search(r"outputs: \d+% \(row 3, column 4\)", printed)
    found = fitted_panel(keys, printed, outputs=True).backlight.outputs.values
    print("outputs", found[2, 3], np.std(found - display.outputs))
    assert found[2, 3] < 0.2
    assert np.std(found - display.outputs) < 0.025


SMALL = Display(12, 7, 30)
ONE, ALL = SMALL.scenes()
BANDS = 1 + 0.6 * np.sin(np.arange(270) / 4)[:, None] * np.cos(np.arange(480) / 5)
USELESS = {
    "one-3.tif: is overexposed: the lit zone is clipped": {"peaks": (3,)},
    "is underexposed, or no zone is lit": {"peaks": (0.004,)},
    r"all.tif: is overexposed: \d+% of the panel": {"all_peak": 1.5},
    "all.tif: the panel runs out of the picture": {"camera": {"distance": 0.9}},
    "all.tif: shows no lit panel": {
        "scenes": (ONE, 0 * ALL),
        "camera": {"room": 1, "distance": 0.4},
    },
    "all.tif: the lit area (does not have four|is .* as wide)": {"scenes": (ALL, ONE)},
    "does not have four straight sides": {
        "scenes": (ONE, ALL * (np.indices(ALL.shape).sum(0) > 150))
    },
    "times as wide as high": {"camera": {"turn": (0, 0, 90), "distance": 2}},
    "shows most of the panel lit": {"scenes": (ALL, ALL)},
    "is at the panel's edge": {"scenes": SMALL.scenes((0, 5))},
    "off a zone's centre": {"scenes": (np.roll(ONE, 18, axis=1), ALL)},
    "is not the light of one zone": {"scenes": (ONE * BANDS, ALL)},
    "of glare around the panel": {"camera": {"glare": 0.8}},
    "take exposures 2 or 3 stops apart": {"peaks": (0.5, 1e6)},
}


@pytest.mark.parametrize("message", USELESS)
def test_a_useless_photograph_gets_a_message_that_says_why(tmp_path, capsys, message):
    given = {"scenes": (ONE, ALL), "peaks": (0.8,), "camera": {}} | USELESS[message]
    camera = Camera(size=(160, 240), **given.pop("camera"))
    assert fit(tmp_path, SMALL.keys, photograph(tmp_path, camera, kind="tif", **given)) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "cannot be read"), (b"", "no raw, TIFF, JPEG"), (b"II*\0\x08\0\0\0\xff", "damaged")],
)
def test_a_file_that_is_no_photograph(tmp_path, capsys, content, message):
    path = tmp_path / "one.cr2"
    if content is not None:
        path.write_bytes(content)
    assert fit(tmp_path, {}, ["--one", str(path), "--all", str(path)]) == 2
    assert re.search(rf"one\.cr2: .*{message}", capsys.readouterr().err)


def test_a_deep_tiff_is_linear_unless_its_profile_or_the_user_says_otherwise(tmp_path):
    grey, path = np.full((4, 4, 3), 32768, np.uint16), tmp_path / "grey.tif"
    tifffile.imwrite(path, grey, photometric="rgb", compression="lzw")
    assert read_photograph(path).light == pytest.approx(0.5, abs=1e-4)
    assert read_photograph(path, "srgb").light == pytest.approx(0.2140, abs=1e-4)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tifffile.imwrite(path, grey, photometric="rgb", iccprofile=profile)
    assert read_photograph(path).light == pytest.approx(0.2140, abs=1e-3)
