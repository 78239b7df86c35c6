"""`zonelight fit-spread` on photographs of staggered, incomplete and round or cut panels."""

import re
import tomllib
from dataclasses import dataclass

import numpy as np
import pytest
from PIL import Image

from support.camera import Camera, Display, photograph
from zonelight import load_panel
from zonelight.cli import main
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics

slow = pytest.mark.slow


def cut(y, x):
    return np.minimum(x, 480 - x) + np.minimum(y, 270 - y) - 70


def round_(y, x):
    return 133 - np.hypot(y - 135, x - 240)


def hooded(y, x):
    """Arched at the top and square at the bottom, as under a dashboard's hood."""
    return 400 - np.hypot(y - 400, x - 240)


def whole(y, x):
    return 0 * (y + x) + 100


@dataclass
class Shaped(Display):
    """A display with black walls, summed LED by LED. `depth` is positive inside its outline."""

    depth: object = cut
    stagger: float = 0.5
    edge_lit: bool = False

    def __post_init__(self):
        super().__post_init__()
        row, column = np.indices(self.outputs.shape)
        self.y = (row + 0.5) * self.height / self.rows
        self.x = (column + 0.5 + self.stagger * (row % 2 - 0.5)) * self.width / self.columns
        self.present = self.depth(self.y, self.x) > -8
        self.present[0, self.columns // 2 - 4] = False  # as for a screw
        self.outputs *= self.present
        self.visible = self.depth(*np.indices((self.height, self.width)) + 0.5) > 0

    def files(self, folder):
        np.savetxt(folder / "absent.csv", ~self.present, "%d", ",")
        Image.fromarray(self.visible).save(folder / "outline.png")
        return self.keys | {
            "panel.outline": folder / "outline.png",
            "backlight.absent": folder / "absent.csv",
            "backlight.stagger": self.stagger,
            "backlight.wall_reflectance": 0,
            "backlight.layout": "top-bottom" if self.edge_lit else "direct",
        }

    def light(self, emitted):
        y, x = np.arange(self.height)[:, None] + 0.5, np.arange(self.width) + 0.5
        total = np.zeros(self.visible.shape)
        for led in map(tuple, np.argwhere(emitted)):
            if self.edge_lit:
                depth = abs(y / self.height - led[0])
                beam = np.exp(-0.5 * ((x - self.x[led]) / self.half_mm / (1 + 2 * depth)) ** 2)
                total += emitted[led] * (1 - 0.8 * depth) / (1 + 2 * depth) * beam
                continue
            for weight, sigma in self.shape:
                down, across = (
                    np.exp(-0.5 * (apart / sigma / self.half_mm) ** 2)
                    for apart in (y - self.y[led], (x - self.x[led]) / self.stretch)
                )
                total += emitted[led] * weight * down * across
        return total * self.visible


def fit(folder, keys, words):
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    return main(["fit-spread", *words, "--panel=small", *settings, f"--out={folder / 'out'}"])


CASES = {
    "cut": (Shaped(16, 9, 18, unevenness=0.05), Camera()),
    "round": (
        Shaped(24, 13, 14, unevenness=0.05, depth=round_),
        Camera(turn=(3, -5, 1), distance=1),
    ),
    "hooded": (Shaped(16, 9, 18, depth=hooded, stagger=-1), Camera(turn=(-15, 20, -5))),
    "oval PSF": (Shaped(16, 9, 16, stretch=1.4), Camera()),
    "no outline": (Shaped(16, 11, 18, depth=whole), Camera()),
    "edge-lit": (Shaped(24, 2, 14, edge_lit=True), Camera()),
}


@pytest.mark.parametrize("case", [pytest.param(it, marks=[slow] * (it != "round")) for it in CASES])
def test_the_fit_gives_the_light_of_the_photographed_display(tmp_path, capsys, case):
    display, camera = CASES[case]
    keys = display.files(tmp_path)
    if case == "no outline":
        del keys["panel.outline"]
    words = photograph(tmp_path, camera, display.scenes(), "tif", (0.7, 5))
    assert fit(tmp_path, keys, words) == 0, capsys.readouterr().err
    printed, warned = capsys.readouterr()
    assert ("whether the camera was level" in warned) == (case == "round")
    assert f"row {display.rows // 2 + 1}, column {display.columns // 2 + 1}\n" in printed
    assert int(re.search(r"outputs: (\d+)%", printed)[1]) > 75

    added = tomllib.loads(printed[printed.index("spread = ") :])
    panel = load_panel("small", keys | {f"backlight.{key}": it for key, it in added.items()})
    outputs = panel.backlight.outputs.values
    assert not outputs[~display.present].any()
    # A grey of code 60 beside white patches has the error of the light that is assumed behind it.
    duty = np.where(np.random.default_rng(0).random(outputs.shape) < 0.05, 1, 0.05)
    lights = display.light(duty * display.outputs), display.light(display.present)
    real, full = (light[display.visible] for light in lights)
    grey = (60 / 255) ** 2.2
    seen = grey * real / full / Optics(panel).field(duty)[display.visible]
    error = abs(lightness(seen) - lightness(np.array(grey))).max()
    spread = np.std((outputs - display.outputs)[display.present])
    print(f"{case}: {error:.2f} L*, outputs within {spread:.1%}")
    assert error < 1
    assert spread < 0.035


SMALL, ROUND = Shaped(12, 7, 24), Shaped(16, 9, 18, depth=round_)
BEAMS = Shaped(24, 2, 14, depth=round_, edge_lit=True)
MISTAKES = {
    "four straight sides.*needs panel.outline": (SMALL, None, "panel.outline"),
    r"0\.[234]\d pitches off a zone's centre.*stagger": (
        Shaped(12, 7, 24, stagger=0.8),
        None,
        "backlight.stagger",
    ),
    "at the edge of panel.outline": (ROUND, (2, 5), None),
    "hides a bright part of the beam": (BEAMS, None, None),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_about_the_shape_is_named(tmp_path, capsys, message):
    display, zone, left_out = MISTAKES[message]
    keys = {key: value for key, value in display.files(tmp_path).items() if key != left_out}
    camera = Camera((160, 240), turn=(0, 0, 0))
    assert (
        fit(tmp_path, keys, photograph(tmp_path, camera, display.scenes(zone), "tif", (0.8,))) == 2
    )
    assert re.search(message, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_a_round_panel_is_refused_from_aside(tmp_path, capsys):
    words = photograph(tmp_path, Camera((160, 240), (0, 35, 0), 1), ROUND.scenes(), "tif", (0.8,))
    assert fit(tmp_path, ROUND.files(tmp_path), words) == 2
    assert re.search(r"round panel from about 3\d degrees aside", capsys.readouterr().err)


def test_files_of_another_panel_are_refused(tmp_path, capsys):
    words = photograph(tmp_path, Camera((160, 240)), SMALL.scenes(), "tif", (0.8,))
    assert fit(tmp_path, Shaped(12, 7, depth=hooded).files(tmp_path), words) == 2
    assert re.search(r"does not have the shape of .*outline\.png", capsys.readouterr().err)
    keys = SMALL.files(tmp_path)
    np.savetxt(keys["backlight.absent"], np.arange(84).reshape(7, 12) == 42, "%d", ",")
    assert fit(tmp_path, keys, words) == 2
    assert "row 4, column 7, where backlight.absent has no LED" in capsys.readouterr().err
