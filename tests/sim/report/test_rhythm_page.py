"""The report's part on flicker and blur."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.media import TINY_OPTIONS
from zonelight.cli import main

RANGE = ("--set=video.refresh=144", "--set=video.min_refresh=48")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments):
    assert (
        main(["run", "cursor", *TINY_OPTIONS, "--frames", "4", "--report", "out", *arguments]) == 0
    )
    return Path("out/index.html").read_text("utf-8")


def tile(page, name):
    return re.search(f"<dt>{name}</dt><dd>([^<]*)", page)[1]


def edge_pixels(page, caption):
    """The width over which the bar's leading edge rises from 10% to 90%, at the screen's centre."""
    data = re.search(f'base64,([^"]*)" alt="{caption}', page)[1]
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(data))).convert("L"))
    line = (picture[len(picture) // 2] / 255) ** 2.2
    front = line[line.argmax() :]
    pixels = int(re.search(r"(\d+) pixels wide", page)[1])
    return np.count_nonzero((front > 0.1) & (front < 0.9)) * pixels / len(line)


def test_a_panel_of_one_rate_and_steady_light_has_no_such_part():
    assert "Flicker and blur" not in report()


def test_the_blur_is_that_of_the_runs_own_frames(capsys):
    Path("ms.txt").write_text("20\n" * 4)
    page = report(*RANGE, "--set=panel.response_ms=0", "--frame-ms", "ms.txt")
    assert (tile(page, "Blur"), tile(page, "Flicker, JEITA")) == ("20.0 pixels", "none")
    assert "IEEE 1789" not in page + capsys.readouterr().out
    assert edge_pixels(page, "With this backlight") == pytest.approx(0.8 * 20, abs=0.5)


def test_a_strobe_is_sharper_and_costs_light_but_is_neither_error_nor_saving(capsys):
    keys = ("--set=video.refresh=144", "--set=panel.response_ms=1")
    steady, printed = report(*keys), capsys.readouterr().out
    page, lines = report(*keys, "--set=strobe.share=0.25"), capsys.readouterr().out.splitlines()
    strobe = lines.pop(2)
    assert lines == printed.splitlines() and tile(page, "Power saved") == tile(
        steady, "Power saved"
    )
    for text in (strobe, page):
        assert "leaves 25% of the light" in text and "outside IEEE 1789" in text
    assert float(tile(page, "Mean light").rstrip("%")) == pytest.approx(25, abs=0.3)
    assert edge_pixels(page, "With this strobe") < 0.6 * edge_pixels(page, "With a steady")
    assert float(re.search(r"([\d.]+) L\* too dark</b>", page)[1]) < 5


def test_no_figures_are_printed_for_a_strobe_that_cannot_be_built(capsys):
    keys = ("strobe.share=0.25", "driver.chip=tlc5947", "driver.sclk_mhz=0.5", "video.refresh=120")
    assert main(["run", "night", *TINY_OPTIONS, *(f"--set={key}" for key in keys)]) == 2
    printed = capsys.readouterr()
    assert "strobe" in printed.err and not printed.out
