"""`zonelight check`."""

import re
from pathlib import Path

import pytest

from support.edid import B116XAK01
from zonelight import load_panel
from zonelight.boards.catalogue import BOARDS, board_panel
from zonelight.cli import main
from zonelight.host.design import register_map

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "data_sheet.toml"


@pytest.fixture
def check(capsys):
    def run(*words, status=0):
        assert main(["check", *map(str, words)]) == status
        printed = capsys.readouterr()
        return " ".join(printed.out.split()), printed.err

    return run


def test_a_data_sheet_as_the_manual_walks_through_it(check):
    assert EXAMPLE.read_text() in (ROOT / "docs" / "tutorial/your-panel.md").read_text(
        encoding="utf-8"
    )
    out, _ = check(EXAMPLE, "--board", "ecpix5", "--set", "backlight.power_limit=50%")
    for fact in (
        "256.1 x 144.0 mm",
        "white 400 cd/m2, and black 0.5",
        "4.5 W at full duty, capped at 2.25",
        "60.02 Hz, at a pixel clock of 69.3 MHz",
        "a line is 1456 clocks: 1366 active, front 48, sync 32 (active low), back 10",
        "1 chain of 6 tlc5955",
        "of an LFE5UM5G-85F",
    ):
        assert fact in out
    updates, rate = map(int, re.search(r"(\d+) updates a frame, (\d+) a second", out).groups())
    assert rate == round(updates * 60.02)


def test_everything_that_does_not_fit_is_listed_at_once(check, tmp_path):
    (tmp_path / "panel.edid").write_bytes(B116XAK01)
    (tmp_path / "my.toml").write_text(
        '[video]\nedid = "panel.edid"\npixels_per_clock = 4\nlook_ahead = true\nv_back = 0\n'
        '[driver]\nchip = "tlc5955"\nchains = 1\nchips = 2\n[host]\nbaud = 2900000\n'
    )
    out, err = check(tmp_path / "my.toml", "--board", "ulx3s", status=2)
    assert "a line's last beat holds 2 of 4 pixels" in out
    assert re.findall(r"- .*my\.toml: line \d+: ([\w.]+):", err) == [
        *("video.v_back", "driver.chips", "host.baud"),
        *("video.pixels_per_clock", "video.look_ahead"),
    ]


def test_a_board_that_is_too_small_and_too_slow(check):
    more = (f"--set={key}.enabled=true" for key in ("tcon", "compensation", "correction"))
    _, err = check("720p", "--board", "icebreaker", *more, status=2)
    for cause in (r"needs \d+ pins", "multipliers, and the iCE40UP5K has 8", "an iCE40 reaches"):
        assert re.search(cause, err)


def test_a_clock_that_the_pll_cannot_make(check):
    _, err = check("--board", "icebreaker", "--set", "video.pixel_clock_mhz=1", status=2)
    assert "PLL cannot make 1 MHz from 12 MHz" in err


def test_the_design_of_the_bring_up_page_fits_and_answers_to_its_commands(check):
    page = (ROOT / "docs" / "how-to/bring-up.md").read_text(encoding="utf-8")
    check("wvga", "--board", "ecpix5")
    built = register_map(board_panel(BOARDS["ecpix5"], "wvga"))
    ((panel, key),) = set(re.findall(r"zonelight device .* --panel (\S+) --set (\S+)", page))
    assert register_map(load_panel(panel, [key])).identity == built.identity


@pytest.mark.slow
def test_a_gowin_board_is_limited_by_its_usable_flip_flops(check):
    out, _ = check("--board", "tang_primer_20k")
    assert "of a GW2A-18C" in out and re.search(r"close: about [\d,]+ flip-flops", out)
    out, _ = check("--board", "tang_primer_20k", "--set", "dimming.mode=pattern")
    assert "of a GW2A-18C" in out and "close" not in out
    _, err = check("--board", "tang_primer_20k", "--panel", "rgb", status=2)
    assert "a GW2A-18 has room for some 11,500" in err


def test_a_design_that_no_ecp5_holds_gets_a_warning(check):
    assert "no ECP5" not in check("small")[0]
    out, _ = check("2160p120", "--set=statistics.histograms=true")
    assert "no ECP5 has so many block RAMs; export" in out and "It may not work" in out


def on_small(keys):
    return "small", *(f"--set={key}" for key in keys.split())


WQHD = "panel.width=2560 panel.height=1440"
TLC5947, TLC5955 = "driver.chip=tlc5947", "driver.chip=tlc5955"
AS3820 = "driver.chip=as3820 driver.set_ohms=10"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            f"{WQHD} video.refresh=165",
            r"6\d\d.* MHz, .* no FPGA to pass 500, so raise video.pixels_per",
        ),
        (f"{TLC5955} driver.current_ma=60", "--set: driver.current_ma: .* 31.9 mA, and not the 60"),
        (f"{TLC5955} driver.vcc_volts=2.7", "--set: driver.vcc_volts: .* at least 3 V"),
        (f"{AS3820} driver.vsync_hz=960", "--set: driver.vsync_hz: an as3820 takes 60 to 480"),
    ],
)
def test_what_the_hardware_cannot_do_fails(check, keys, cause):
    out, err = check(*on_small(keys), status=2)
    assert re.search(cause, err) and "Nothing was found" not in out


@pytest.mark.parametrize(
    ("keys", "warning", "verdict"),
    [
        (f"{WQHD} video.refresh=60", "a video clock of 2", "the warning"),
        ("host.clock_mhz=200", "a system clock of 200 MHz", "the warning"),
        ("frame_delay.enabled=true frame_delay.clock_mhz=300", "a memory clock", "the warning"),
        (f"{TLC5955} driver.current_ma=30 host.clock_mhz=50", "these tlc5955", "the 2 warnings"),
    ],
)
def test_a_warning_shows_in_the_verdict(check, keys, warning, verdict):
    out, _ = check(*on_small(keys))
    assert f"warning {warning}" in out and f"It may not work: see {verdict} above" in out
    assert "Nothing was found" not in out


def test_advice_leaves_the_verdict_alone(check):
    out, _ = check(*on_small(f"{TLC5947} driver.current_ma=15"))
    assert "note only its resistor" in out and "Nothing was found that does not fit" in out


def test_a_system_clock_that_the_named_fpga_cannot_reach_fails(check):
    _, err = check(*on_small("host.clock_mhz=300"), "--device", "LFE5U-85F", status=2)
    assert "a system clock of 300 MHz" in err


def test_a_range_of_rates_is_shown(check):
    out, _ = check(ROOT / "examples" / "gaming.toml", "--device", "LFE5U-45F")
    assert "144.00 Hz" in out
    # Three frames' time is 3 x 1,157 lines, of which 1,094 are not front porch.
    assert "variable refresh from 48.00 Hz, with a front porch of up to 2,377 lines" in out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["video.min_refresh=70"], "video.min_refresh: is over the highest rate"),
        (["video.min_refresh=40", "host.silence_ms=5"], "at 40 Hz; allowed: 0, or 11 or more"),
    ],
)
def test_a_range_that_cannot_work_is_refused(check, keys, message):
    assert message in check("small", *(f"--set={key}" for key in keys), status=2)[1]


def test_an_edids_range_is_named_and_so_is_the_part_that_a_board_cannot_follow(check, tmp_path):
    edid = tmp_path / "panel.edid"
    assert main(["edid", "--panel=720p", "--set=video.min_refresh=24", f"--out={edid}"]) == 0
    words = "720p", f"--set=video.edid={edid}", "--board=ulx3s"
    text = " ".join("".join(check(*words)).split())
    assert "variable refresh at 24 to 60 Hz (range limits)" in text and "PLLs" not in text
    assert "set video.min_refresh = 24" in text
    text = " ".join("".join(check(*words, "--set=video.min_refresh=24")).split())
    assert "pixel clock of 40 to 75.73 MHz, so a rate under 32.32 Hz needs longer" in text
