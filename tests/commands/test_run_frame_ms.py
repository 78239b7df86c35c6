"""`zonelight run --frame-ms`: the file, and what follows its lengths."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.media import TINY_OPTIONS, recording
from zonelight.cli import main
from zonelight.sim.engine import playback
from zonelight.sim.engine.frame_times import read_frame_times
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime

RANGE = ("--set=video.refresh=144", "--set=video.min_refresh=48")
RANGED = load_panel("small", [key.removeprefix("--set=") for key in RANGE])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, *arguments):
    Path("ms.csv").write_text(text)
    return main(["run", *TINY_OPTIONS, "--frame-ms", "ms.csv", *map(str, arguments)])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("16.667\n8\n12.5", "ascii"),
        ("16,667\r\n8\r\n12,5\r\n", "utf-8-sig"),
        ("Länge (ms)\r\n16,667;\r\n8;\r\n12,5;\r\n;\r\n", "utf-16"),
        ('144 Hz capture\n\nms,\n"16,667",\n8,\n"12,5",\n', "ascii"),
        ("# 3 frames\n16.667 ms # slow\n\n 8ms\n1.25e1\tthe last\n", "ascii"),
    ],
)
def test_the_file_reads_as_people_save_it(text, encoding):
    Path("ms.csv").write_bytes(text.encode(encoding))
    assert read_frame_times(Path("ms.csv"), RANGED).times == [(16.667, 1), (8, 1), (12.5, 1)]


def test_rounded_ends_are_in_range_and_a_fast_source_has_a_fast_clock():
    Path("ms.csv").write_text("6.94444\n6.94\n20.83334\n6.9")
    own, fast = FrameTime(1000 / 144), pytest.approx((6.9, 6.9 * 0.144))
    assert read_frame_times(Path("ms.csv"), RANGED).times == [own, own, (20.83334, 1), fast]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8\n\n8\n", "line 3: the file is too short: it has 2 lengths, and the run has 3 frames"),
        ("ms\n8\n6.5\n8", "line 3: 6.5 ms is out of range; allowed: 6.944 to 20.83 ms"),
        ("8\n8\n22", "line 3: 22 ms is out of range"),
        ("-8\n8\n8", "line 1: -8 ms is out of range"),
        ("8\nfast\n8\n8", "line 2: 'fast' is not a number"),
        ("8.O\n8\n8\n8", "line 1: '8.O' is not a number"),
        ("ms\nabout 8\n8\n8\n8", "line 2: 'about 8' is not a number; if it is a title, begin"),
        ("nan\n8\n8\n8", "line 1: 'nan' is not a number"),
        ("8\n1e999\n8", "line 2: '1e999' is not a number"),
        ("8\n800%\n8", "line 2: '800%' is not a number"),
        ("0,8.5\n1,8.5\n2,8.5", "line 1: '0,8.5' is not one number; write one to a line"),
        ("8 8 8", "line 1: '8 8 8' is not one number"),
        ("a\nb\nc", "line 1: 'a' is not a number, and none follows"),
        ("", "line 1: the file holds no numbers"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_before_the_run(text, cause, capsys, monkeypatch):
    monkeypatch.setattr(playback, "play", lambda *_: pytest.fail("the run began"))
    assert run(text, "cursor", *RANGE, "--frames", 3, "--dump", "a.npz") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"ms.csv: {cause}" in line
    assert [path.name for path in Path().iterdir()] == ["ms.csv"]


@pytest.mark.parametrize("look_ahead", ["false", "true"])
def test_a_video_is_found_too_long_as_it_plays_and_the_advice_works(look_ahead, capsys):
    words = (recording("a.mkv", [0, 40, 80]), *RANGE, f"--set=video.look_ahead={look_ahead}")
    assert run("8\n9", *words, "--dump", "a.npz") == 2
    assert (
        "line 2: the file is too short" in (error := capsys.readouterr().err)
        and "--frames 2" in error
    )
    assert not Path("a.npz").exists()
    assert run("8\n9", *words, "--frames", 2) == 0
    assert "--real-time" not in capsys.readouterr().err


def test_a_still_gets_a_frame_for_each_length_and_spare_lengths_a_note(capsys):
    assert run("10\n20\n10", "night", *RANGE) == 0
    assert capsys.readouterr().out.startswith("frames: 3\ntime: 0.04 s at 50 to 100 Hz\n")
    assert run("10\n20\n10", "night", *RANGE, "--frames", 1) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("frames: 1\ntime: 0.01 s at 100 Hz\n")
    assert "ms.csv: has 3 lengths, of which the run took 1" in printed.err


def test_without_a_range_a_source_may_be_a_little_fast_or_slow(capsys):
    assert run("16\n17.4\n16.683", "night", "--dump", "a.npz") == 0
    assert run("16\n20", "night") == 2
    assert "within 5% of the panel's 60 Hz; video.min_refresh gives" in capsys.readouterr().err


def test_the_file_is_never_overwritten_and_real_time_is_its_rival(capsys):
    Path("link.npz").symlink_to("ms.csv")
    for words in (["--dump", "ms.csv"], ["--dump", "link.npz"], ["--real-time"]):
        assert run("16.667", "night", *words) == 2
        assert "--frame-ms" in capsys.readouterr().err
    assert Path("ms.csv").read_text() == "16.667"


def test_the_panels_own_lengths_change_nothing_but_add_an_array():
    assert run("16.66667\n" * 4, "cursor", "--frames", 4, "--dump", "a.npz") == 0
    assert main(["run", "cursor", *TINY_OPTIONS, "--frames", "4", "--dump", "b.npz"]) == 0
    with np.load("a.npz") as timed, np.load("b.npz") as plain:
        assert set(timed) - set(plain) == {"frame_ms"}
        assert all(timed[name] == pytest.approx(plain[name], abs=1e-4) for name in plain)


@pytest.mark.parametrize("engine", ["model", pytest.param("both", marks=pytest.mark.slow)])
def test_the_leds_keep_their_pace_through_a_long_frame(engine):
    Path("clip").mkdir()
    for index, grey in enumerate([30, 30, 200, 200, 90, 90]):
        Image.new("L", (96, 64), grey).save(f"clip/{index}.png")
    lengths = [7, 7, 20, 7, 14, 7]
    words = ("clip", *RANGE, "--engine", engine, "--dump", "a.npz")
    assert run("\n".join(map(str, lengths)), *words) == 0
    with np.load("a.npz") as dump:
        assert list(dump["frame_ms"]) == lengths
        updates = np.bincount(dump["led_time"].astype(int))
    assert updates[2] > 2 * updates[3] > 0
