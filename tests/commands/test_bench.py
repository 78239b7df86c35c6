import re
import sys
from dataclasses import replace
from itertools import repeat

import pytest
from PIL import Image

from support.media import TINY_OPTIONS, recording
from zonelight.cli import main
from zonelight.sim.benchmarks import material, quality, refresh, scan
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime


def bench(folder, part, *arguments):
    """The rows of the part's tables, by their first cell. Of several, the first."""
    assert main(["bench", part, *TINY_OPTIONS, "--out", str(folder), *arguments]) == 0
    lines = (folder / f"{part}.md").read_text().splitlines()
    rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in reversed(lines))
    return {name: cells for name, *cells in filter(None, rows)}


def test_on_a_photograph_optimal_beats_every_rule_and_not_the_optimiser(tmp_path):
    rows = bench(tmp_path, "quality", "--picture", str(material.photographs()[0]))
    rules = [float(cells[3].replace(",", "")) for name, cells in rows.items() if "rule" in name]
    assert len(rules) == 10
    assert 1 == float(rows["offline optimiser"][3]) < float(rows["mode optimal"][3]) < min(rules)
    assert Image.open(tmp_path / "quality.png").format == "PNG"


def test_without_the_photographs_the_scenes_are_scored(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(material, "find_spec", lambda name: None)
    monkeypatch.setattr(quality, "_STILLS", ["patch"])
    monkeypatch.setattr(quality, "_CLIPS", ["cursor"])
    rows = bench(tmp_path, "quality")
    assert "pip install scikit-image" in capsys.readouterr().out
    assert rows.keys() & {"Photographs", "Scenes", "Moving scenes"} == {"Scenes", "Moving scenes"}
    assert rows["mode off"][:3] == ["100.0%", "0.87", "0.00%"]


def test_the_standard_clips_are_scored_with_and_without_look_ahead(tmp_path):
    rows = bench(tmp_path, "clips", "--frames", "4")
    assert rows["Cost of each clip"] == ["bikes", "bunny", "carphone", "dark bikes"]
    assert {"mode optimal", "mode optimal, look-ahead", "zone maximum, a frame late"} < rows.keys()
    undimmed = dict(zip(rows["Real clips"], rows["no dimming"], strict=True))
    assert (undimmed["Power"], undimmed["Worse than undimmed"]) == ("100.0%", "0.0%")


def test_a_clip_of_ones_own_is_played_in_real_time(tmp_path):
    """The white picture comes after a second, and the zone maximum is a frame late for it."""
    path = recording(tmp_path / "a.mkv", [0, 1000], last_ms=50, levels=[40, 255])
    rows = bench(tmp_path / "out", "clips", "--clip", str(path))
    assert rows["zone maximum, a frame late"][-1].endswith("(a.mkv, 60)")


@pytest.mark.parametrize(
    ("part", "message"),
    [("clips", "ColorVideoVDP cannot be loaded"), ("scan", "is for `zonelight bench clips`")],
)
def test_vdp_is_refused_where_it_cannot_run(part, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pycvvdp", None)
    assert main(["bench", part, "--vdp", "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--clip", "fade", "--frames", "1"], "fade: has too few frames to score; it needs 2"),
        (["--clip", "grey-0", "--frames", "9"], "grey-0: the frames that are scored are black"),
        (["--clip", "none.mp4"], "none.mp4: no such file"),
        ([], "there are no clips; name one with --clip"),
    ],
)
def test_clips_that_give_no_figure_are_refused(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(material, "find_spec", lambda name: None)
    assert main(["bench", "clips", *TINY_OPTIONS, "--out", str(tmp_path / "out"), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_scanned_panel_is_scored_for_each_driver_and_with_no_ramp(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "EVENTS", scan.EVENTS[:1])
    monkeypatch.setattr(scan, "_CHIPS", ["tlc5947"])
    rows = bench(tmp_path, "scan")
    names = ("pwm, ramp of 16", "tlc5947, ramp of 1", "all LEDs as the frame begins")
    often, once, never = (float(rows[name][0]) for name in names)
    assert often < once < 10 < never


@pytest.mark.slow
def test_speed_gives_every_figure(tmp_path):
    rows = bench(tmp_path, "speed")
    assert 10 < int(rows["Pixel latency"][0].removesuffix(" clocks")) <= 64
    assert sum(bool(re.match(r"[0.]*[1-9]", figure)) for (figure,) in rows.values()) == 8


HDR = ["--panel", "hdr", *(f"--set={key}" for key in ("panel.width=48", "panel.height=32"))]
HDR += ["--set=backlight.columns=4", "--set=backlight.rows=3"]


@pytest.mark.slow
def test_displayhdr_grades_a_panel_and_says_what_contrast_a_tier_needs(tmp_path, capsys):
    assert main(["bench", "displayhdr", *HDR, "--sweep", "--out", str(tmp_path)]) == 0
    text = (tmp_path / "displayhdr.md").read_text()
    assert text in capsys.readouterr().out
    assert "simulation, not a certification" in text
    assert re.search(r"flash, cd/m2 *\| *1,000 \|.* 1,000 pass \| *1,400 FAIL", text)
    assert re.search(r"sustained, cd/m2 *\| *62\d \|.* 600 pass \| *900 FAIL", text)
    needed = re.findall(r"^\| \d+ \(.* ([\d,]+) \|$", text, re.MULTILINE)
    assert len(needed) == 4
    # One zone is lit to the sustained 0.625, and 0.625 * 1,400 / 0.02 is 43,750.
    assert needed[0] == "44,000"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["displayhdr", "--panel", "small"], "small: video.transfer: DisplayHDR is for HDR panels"),
        (["scan", "--sweep"], "is for `zonelight bench displayhdr` alone"),
        (["scan", "--engine", "rtl"], "is for `zonelight bench refresh` and `displayhdr` alone"),
    ],
)
def test_displayhdr_is_for_hdr_panels_alone(arguments, message, tmp_path, capsys):
    assert main(["bench", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_refresh_tries_only_the_rates_that_the_panel_takes():
    panel = load_panel("small", {"video.refresh": 120, "video.min_refresh": 60})
    grey, strobe = refresh.grey_rhythms(panel), refresh.strobe_rhythms(panel)
    slower = "100 Hz, by lines 1.2 times as long"
    assert list(grey) == ["120 Hz", "60 Hz", "60 to 120 Hz at random", slower]
    assert {"85 Hz", "75 Hz", "Its ends in turn"} < strobe.keys()
    lengths = [time.ms for rhythm in (*grey.values(), *strobe.values()) for time in rhythm]
    assert (min(lengths), max(lengths)) == pytest.approx((1000 / 120, 1000 / 60))


@pytest.mark.slow
def test_refresh_scores_still_grey_and_the_strobe(tmp_path, monkeypatch):
    monkeypatch.setattr(refresh, "EVENTS", scan.EVENTS[:1])
    monkeypatch.setattr(refresh, "grey_rhythms", lambda _: {"slow": [FrameTime(20)]})
    monkeypatch.setattr(refresh, "strobe_rhythms", lambda _: {"fast": [FrameTime(7)]})
    rows = bench(tmp_path, "refresh", "--set=video.refresh=144", "--set=video.min_refresh=48")
    assert 0 < float(rows["slow"][1]) < 5 and "Strobed frames" in rows
    flicker, _, blur, _, light = rows["fast"]
    assert float(flicker.split()[-1]) < -50 and light == "25.0%"
    assert float(blur) < 0.8  # five rows of LEDs share much of their light
    assert Image.open(tmp_path / "refresh.png").format == "PNG"


def test_a_chip_that_is_too_slow_for_a_strobe_is_left_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(refresh, "EVENTS", scan.EVENTS[:1])
    slow = {"driver.chip": "tlc5947", "driver.sclk_mhz": 0.5}
    rows = bench(tmp_path, "refresh", *(f"--set={key}={value}" for key, value in slow.items()))
    assert "no strobe was measured" in capsys.readouterr().err
    assert "60 Hz" in rows and "Strobed frames" not in rows
    panel = load_panel("small", {"driver.sclk_mhz": 0.5, "strobe.share": 0.25})
    assert not any("tlc5947" in name for name in scan.drivers(panel))


def test_an_event_takes_as_long_at_any_rate():
    panel = load_panel("small", {"video.refresh": 60, "panel.width": 96, "panel.height": 64})
    own = scan.play_event(panel, scan.EVENTS[0], repeat(FrameTime(1000 / 60)))
    assert own == pytest.approx(scan.play_event(panel, scan.EVENTS[0]), abs=1e-3)
    fast = replace(panel, video=replace(panel.video, refresh=144, min_refresh=48))
    assert scan.play_event(fast, scan.EVENTS[0], repeat(FrameTime(1000 / 144))).shortfall < 0.1
