"""The RTL with staggered and absent LEDs, against the model and at the LEDs' pins."""

import subprocess
from contextlib import closing

import numpy as np
import pytest

from support.absent import absent_keys, drawn_panel
from support.simulate import collector, simulate
from support.stages import numbers, send_zones, wait, with_loan
from support.video_export import SMALL
from zonelight import load_panel
from zonelight.boards.catalogue import board_panel, find_board
from zonelight.boards.top.logic import BoardLogic
from zonelight.cli import main
from zonelight.rtl.adjust.power import Power
from zonelight.sim.faults import bench, system_faults, video_faults
from zonelight.sim.faults.guarantees import check_guarantees
from zonelight.sim.faults.led_power import BOARDS
from zonelight.sim.faults.observation import observe
from zonelight.sim.faults.trial import Trial
from zonelight.sim.leds.harness import LedHarness
from zonelight.sim.leds.rtl_drive import CompiledDrive
from zonelight.sim.stress.leds import check_leds
from zonelight.sim.verify.board import BoardCheck
from zonelight.spec.timing import nominal_timing

QUICK = {"video.refresh": 500, "panel.response_ms": 1}
PWM = {"backlight.leds": "rgb", "host.clock_mhz": 9, "driver.pwm_min_hz": 2000}
CHIPS = {"driver.chip": "lp5860", "driver.current_ma": 9, "driver.order": "serpentine"}


def test_the_power_limit_is_the_mean_of_the_present_leds(tmp_path):
    dut, drives = Power(drawn_panel(tmp_path, ".oo o.o")), []

    async def run(ctx):
        ctx.set(dut.control.limit, 1024)
        duty = np.array([[0, 1, 1], [1, 0, 1]])[..., None] * 32776  # a drive of 2,048
        for gaps in (None, np.random.default_rng(0)):
            await send_zones(ctx, dut.i, duty, gaps)
            await wait(ctx, dut.cycles)

    simulate(with_loan(dut, dut.request_ram), run, background=[collector(dut.o, drives)])
    assert numbers(drives) == [0, 1024, 1024, 1024, 0, 1024] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drawing", "keys"),
    [
        (".oo. .ooo oo.o ooo.", PWM | {"backlight.stagger": -0.3}),
        (".oooo. ooo.oo oooooo .oooo.", BOARDS["lp5860"] | CHIPS | {"backlight.stagger": 0.5}),
    ],
)
def test_the_led_drive_passes_its_stress_test(tmp_path, drawing, keys):
    """A difference from the model, or wrong light at the pins, raises."""
    panel = drawn_panel(tmp_path, drawing, QUICK | keys)
    check_leds(CompiledDrive(LedHarness(panel, nominal_timing(panel), wired=True, probed=True)))


@pytest.mark.slow
def test_the_controller_keeps_its_guarantees_through_faults(tmp_path, monkeypatch):
    keys = absent_keys(tmp_path, ".ooo oo.o ooo.") | {"backlight.stagger": 0.5}
    keys |= {"boost.limit": 0.25, "boost.time_s": 1, "tcon.enabled": False}
    monkeypatch.setattr(bench, "load_panel", lambda path: load_panel(path, keys))
    design = bench.Design("chain")
    for fault in (video_faults.short_line, system_faults.clock_stop, system_faults.system_reset):
        trial = Trial(design, streamed=False, seed=0)
        with closing(trial.bench):
            trial.run(fault, clean_frames=3)
            check_guarantees(trial, observed := observe(trial))
        assert 0.24 < max(drive.sum() for drive in observed.led_drives.values()) / 9 / 4095 < 0.252


def pwm_settings(folder):
    keys = absent_keys(folder, ".ooo oo.o") | {"backlight.stagger": 0.5, "driver.chip": "pwm"}
    keys |= {"dimming.mode": "max", "field.reach": 1, "driver.pwm_min_hz": 900}
    return [f"{key}={value}" for key, value in keys.items()]


@pytest.mark.slow
def test_a_board_with_fewer_pins_than_leds_passes_its_check(tmp_path):
    settings = ["panel.width=64", "panel.height=32", "video.refresh=400", "host.uart=false"]
    board = find_board("ulx3s")
    panel = board_panel(board, None, [*settings, *pwm_settings(tmp_path), "driver.pwm_outputs=5"])
    logic = BoardLogic(board, panel)
    BoardCheck(logic, "board_logic", logic.clocks, panel, logic.timing).verify()


@pytest.mark.slow
def test_the_bench_of_an_export_counts_the_pulses_of_the_present_leds(tmp_path):
    keys = [f"--set={setting}" for setting in (*SMALL, *pwm_settings(tmp_path))]
    assert main(["export", "--panel", "small", *keys, "--out", str(tmp_path / "core")]) == 0
    bench = tmp_path / "core" / "bench"
    done = subprocess.run(["make", "-C", bench, "SIM=icarus"], capture_output=True)
    assert b"PASS: 2 frames match the model" in done.stdout
    assert len((bench / "pulses.hex").read_text().split()) == 6
