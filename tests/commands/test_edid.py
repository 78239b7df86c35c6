"""`zonelight edid`, read back by our own reader, by edid-decode, and against a real panel's."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from support.edid import B116XAK01
from zonelight import Core, load_panel
from zonelight.cli import main
from zonelight.spec.panel.mode import Mode
from zonelight.spec.panel.readers.edid import read_edid
from zonelight.spec.timing import nominal_timing
from zonelight.toolchain.tools import run, system_tool

DATA_SHEET = Path(__file__).parents[2] / "examples" / "data_sheet.toml"
ODD = "video.h_front=777 video.h_sync=300 video.v_front=45 video.v_sync=18 video.v_back=300"

# Each with the mode that its standard or its keys give.
MODES = {
    "--panel 1080p": Mode(148.5, 1920, (88, 44, 148), 1080, (4, 5, 36), "high", "high"),
    "--board ulx3s": Mode(74.25, 1280, (110, 40, 220), 720, (5, 5, 20), "high", "high"),
    "--panel 720p --set video.pixels_per_clock=4 --set backlight.columns=8": Mode(
        74.25, 1280, (110, 40, 220), 720, (5, 5, 20), "high", "high"
    ),
    "--board ecpix5 --panel wvga": Mode(33.26, 800, (40, 128, 88), 480, (10, 2, 33), "low", "low"),
    "--panel wvga --set video.pixel_clock_mhz=99.4 --set video.v_polarity=high "
    + " ".join(f"--set {key}" for key in ODD.split()): Mode(
        99.4, 800, (777, 300, 88), 480, (45, 18, 300), "low", "high"
    ),
}


def written(path, *words):
    assert main(["edid", *map(str, words), "--out", str(path)]) == 0
    return path


@pytest.mark.parametrize("name", ["edid.bin", "edid.h"])
@pytest.mark.parametrize("words", MODES)
def test_it_reads_back_as_the_panels_mode(words, name, tmp_path):
    assert read_edid(written(tmp_path / name, *words.split())).modes == (MODES[words],)


def test_a_data_sheet_gives_the_timing_and_the_size_of_the_panels_own_edid(tmp_path):
    edid = written(tmp_path / "edid.bin", "--panel", DATA_SHEET).read_bytes()
    assert (len(edid), sum(edid) % 256) == (128, 0)
    assert (edid[21:24], edid[54:72]) == (B116XAK01[21:24], B116XAK01[54:72])


def test_computed_blanking_is_as_long_as_the_core_needs(tmp_path):
    keys = {"panel.width": 801, "panel.height": 400, "video.pixels_per_clock": 2}
    panel = load_panel("360p", keys)
    words = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    (mode,) = read_edid(written(tmp_path / "edid.bin", "--panel", "360p", *words)).modes
    timing = Core(panel).timing
    assert timing.frame_clocks > nominal_timing(panel).frame_clocks
    assert (mode.width, mode.width + sum(mode.across)) == (801, 2 * timing.line_clocks)
    assert mode.height + sum(mode.down) == timing.lines
    assert mode.mhz == pytest.approx(2 * timing.clock_mhz, abs=0.005)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--panel small", "a pixel clock of 9 MHz, and a DVI link carries 25 to 165"),
        ("--panel 2160p", "a pixel clock of 594 MHz"),
        ("--panel 720p --set video.v_front=64", "video.v_front: the front porch is 64, and an"),
    ],
)
def test_what_a_receiver_or_an_edid_cannot_take_is_refused(words, message, tmp_path, capsys):
    assert main(["edid", *words.split(), "--out", str(tmp_path / "edid.bin")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_limited_range_gets_a_note(tmp_path, capsys):
    written(tmp_path / "edid.bin", "--panel", "wvga", "--set", "video.range=limited")
    assert "asks for SDR video in full range" in capsys.readouterr().err


def decoded(path):
    text = run("edid-decode", [system_tool("edid-decode"), "--check", path])
    assert "EDID conformity: PASS" in text
    return " ".join(text.split())


@pytest.mark.slow
@pytest.mark.parametrize("words", MODES)
def test_edid_decode_agrees(words, tmp_path):
    mode, text = MODES[words], decoded(written(tmp_path / "edid.bin", *words.split()))
    assert re.search(rf"DTD 1: {mode.width}x{mode.height} .* {mode.mhz:.6f} MHz", text)
    for axis, (front, sync, back), level in (
        ("H", mode.across, mode.h_polarity),
        ("V", mode.down, mode.v_polarity),
    ):
        sign = "P" if level == "high" else "N"
        assert f"{axis}front {front} {axis}sync {sync} {axis}back {back} {axis}pol {sign}" in text


FAST = "--panel 360p --set video.refresh=300 --set video.v_back=300 --set video.min_refresh="

# Each with its range, and the rate, the pixel clock and the front porch of every further mode.
RANGES = {
    "--panel 1080p --set video.min_refresh=47.95": ((48, 60), [(50, 123.75, 4), (48, 118.8, 4)]),
    "--panel 720p --set video.refresh=120 --set video.min_refresh=24 --set panel.width_mm=527": (
        (24, 120),
        [(60, 74.25, 5), (50, 61.88, 5), (100, 123.75, 5)],
    ),
    # The board's PLL locks from 40 MHz, and a DVI link carries 25.
    "--board ulx3s --set video.min_refresh=30": (
        (30, 60),
        [(50, 61.88, 5), (48, 59.4, 5), (30, 40.84, 80)],
    ),
    "--panel wvga --set video.min_refresh=30": (
        (30, 60),
        [(50, 27.72, 10), (48, 26.62, 10), (30, 25.03, 275)],
    ),
    FAST + "250": ((250, 300), []),
    FAST + "260": ((260, 300), []),
}


@pytest.mark.parametrize("words", RANGES)
def test_a_range_reads_back_with_its_further_rates(words, tmp_path):
    edid, (rates, further) = read_edid(written(tmp_path / "edid.h", *words.split())), RANGES[words]
    assert {(it.lowest, it.highest, it.variable) for it in edid.ranges} == {(*rates, True)}
    first, *others = edid.modes
    assert round(first.refresh) == rates[1]
    assert [(round(it.refresh, 1), it.mhz, it.down[0]) for it in others] == further
    for mode in others:
        assert replace(mode, mhz=first.mhz, down=(first.down[0], *mode.down[1:])) == first


@pytest.mark.slow
@pytest.mark.parametrize("words", RANGES)
def test_edid_decode_agrees_on_a_range(words, tmp_path):
    (lowest, highest), further = RANGES[words]
    text = decoded(written(tmp_path / "edid.bin", *words.split()))
    assert "continuous frequency" in text and f"(Bare Limits): {lowest}-{highest} Hz V" in text
    for rate, mhz, front in further:
        assert re.search(rf" {rate}\.0\d+ Hz [^(]* {mhz:.6f} MHz [^V]* Vfront {front} ", text)


def test_a_range_gets_a_note_on_what_sources_make_of_it(tmp_path, capsys):
    written(tmp_path / "edid.bin", "--set", "video.min_refresh=50")
    out, err = capsys.readouterr()
    assert "also 1920 x 1080 at 50.00 Hz" in out and "from 50 to 60 Hz, in 128 bytes" in out
    assert "offers only the fixed rates" in err


@pytest.mark.slow
def test_edid_decode_finds_the_panels_colours(tmp_path):
    keys = "--set", "panel.primaries=p3", "--set", "panel.gamma=2.4", "--set", "panel.width_mm=527"
    text = decoded(written(tmp_path / "edid.bin", *keys))
    for fact in ("Red : 0.6796, 0.3203", "Gamma: 2.40", "(527 mm x 296 mm)"):
        assert fact in text
    assert "sRGB" not in text
