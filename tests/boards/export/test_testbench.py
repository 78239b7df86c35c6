"""The test bench in an export, run as an integrator runs it."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from support.video_export import SMALL
from zonelight.cli import main
from zonelight.sim.testbench.vectors import SUM_FACTOR, checksums

PLAIN = ["dimming.mode=max", "field.reach=1"]
PWM = [*PLAIN, "driver.chip=pwm", "driver.pwm_min_hz=900"]
DELAYED = ["frame_delay.enabled=true", "frame_delay.clock_mhz=3", "frame_delay.burst_words=4"]
LVDS = [*PLAIN, "video.input=lvds", "video.output=lvds", "video.pixels_per_clock=2"]
LVDS += ["lvds.mapping=jeida", "lvds.input_bits=6", "lvds.swap_links=true"]
LVDS += ["video.look_ahead=true", "panel.width=31", "host.bus=none"]
LVDS += ["ambient.sensor=opt3001", "thermal.sensor=tmp102"]


def exported(folder, settings, *options):
    keys = [f"--set={setting}" for setting in (*SMALL, *settings)]
    assert main(["export", "--panel", "small", *keys, *options, "--out", str(folder)]) == 0
    return folder


def make(folder, *variables):
    """Whether it succeeded, and the bench's verdict."""
    done = subprocess.run(["make", "-C", folder / "bench", *variables], capture_output=True)
    verdict = re.search("^(PASS|FAIL).*", done.stdout.decode(), re.M)
    assert verdict, done.stderr.decode()
    return done.returncode == 0, verdict[0]


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count
    path.write_text(text)


def other_digit(digit):
    return f"{int(digit[0], 16) ^ 1:x}"


@pytest.fixture(scope="module")
def pwm(tmp_path_factory):
    folder = exported(tmp_path_factory.mktemp("core") / "a folder", PWM)
    assert make(folder, "SIM=verilator") == (True, "PASS: 2 frames match the model")
    return folder


@pytest.fixture
def copy(pwm, tmp_path):
    return shutil.copytree(pwm, tmp_path / "copy")


def test_a_checksum_takes_the_pixels_from_the_left_with_red_lowest():
    picture = np.array([[[1, 2, 3], [255, 0, 0]], [[0, 0, 0], [0, 0, 1]]])
    assert checksums(picture, 8).tolist() == [(0x030201 * SUM_FACTOR + 255) % 2**64, 0x010000]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "verdict"),
    [
        ("sums.hex", "frame 1, line 15 has the checksum"),
        ("drives.hex", "power.drives reads"),
        ("pulses.hex", "leds_pwm[7] is high for"),
    ],
)
def test_the_last_word_of_each_expectation_counts(copy, file, verdict):
    edit(copy / "bench" / file, r"\w(?=\n\Z)", other_digit)
    passed, said = make(copy, "SIM=verilator")
    assert not passed
    assert verdict in said


@pytest.mark.slow
def test_icarus_finds_a_core_that_has_lost_its_tables(copy):
    assert make(copy, "SIM=icarus", "LINES=17")[1].startswith("PASS, in part: the first 17 of 32")
    core = copy / "zonelight.v"
    core.write_text(re.sub(r"(cells\w+\[\d+\] = \d+'h)\w+;", r"\g<1>0;", core.read_text()))
    passed, said = make(copy, "SIM=icarus")
    assert not passed
    assert said.startswith("FAIL: frame 1, line 0")


@pytest.mark.slow
def test_fusesoc_runs_the_bench_and_fails_with_it(copy, tmp_path):
    edit(copy / "bench" / "sums.hex", r"\w(?=\n)", other_digit)
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", copy, "run", "--target", "sim"]
    done = subprocess.run([*fusesoc, "zonelight:ip:zonelight"], cwd=tmp_path, capture_output=True)
    assert done.returncode
    assert b"FAIL: frame 0, line 0 has the checksum" in done.stdout


@pytest.mark.slow
def test_an_asic_with_streams_and_a_frame_delay_passes_in_four_states(tmp_path):
    folder = exported(tmp_path, [*DELAYED, "video.pixels_per_clock=2"], "--asic", "--bus=axi")
    assert make(folder, "SIM=icarus") == (True, "PASS: 2 frames match the model")


@pytest.mark.slow
def test_lvds_with_look_ahead_a_spare_lane_sensors_and_no_bus_passes(tmp_path):
    assert make(exported(tmp_path, LVDS), "SIM=icarus") == (True, "PASS: 3 frames match the model")


@pytest.mark.slow
def test_streams_on_a_panel_with_a_range_pass_and_end_at_the_safe_level(tmp_path):
    ranged = [*PWM, "video.min_refresh=490", "tone.mode=auto", "backlight.safe_level=0.3"]
    folder = exported(tmp_path, ranged, "--bus=axi")
    assert make(folder, "SIM=icarus")[1].startswith("PASS: ")
    assert set((folder / "bench" / "pulses.hex").read_text().split()) == {f"{1228:08x}"}


@pytest.mark.slow
def test_paused_streams_with_a_strobe_pass(tmp_path):
    strobed = [*PWM, "strobe.share=0.3", "host.clock_mhz=16"]
    folder = exported(tmp_path, strobed, "--bus=axi")
    assert make(folder, "SIM=verilator") == (True, "PASS: 2 frames match the model")
