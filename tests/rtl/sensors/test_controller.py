"""The sensors' results through the core, the LED drive and the whole controller."""

import re
import time
from argparse import Namespace
from contextlib import closing

import numpy as np
import pytest
from amaranth.sim import Simulator

from support.sensors import sensing_panel
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.host import actions
from zonelight.host.design import register_map
from zonelight.host.device import Device
from zonelight.host.link import open_link
from zonelight.host.retune import retune
from zonelight.rtl.top import Controller
from zonelight.sim.engine.simulated_board import SimulatedBoard
from zonelight.sim.leds.rtl_drive import RtlLedDrive
from zonelight.sim.leds.waveform import LedLockstep
from zonelight.sim.verify.controller import ControllerCheck
from zonelight.sim.verify.core import verify
from zonelight.sim.verify.i2c import check_polls
from zonelight.spec.errors import ZonelightError
from zonelight.spec.leds.steps import GAIN, step_plan
from zonelight.spec.sensors.ambient import NO_LUX
from zonelight.spec.timing import nominal_timing

TINY = {"width": 48, "height": 32, "columns": 3, "rows": 2, "dimming__mode": "max"}


def test_only_a_fitted_chip_has_pins():
    hosted = Controller(sensing_panel(ambient__sensor="host", thermal__sensor="host"))
    assert (hosted.peripherals, "i2c" in hosted.map.blocks) == (["leds"], False)
    assert {"ambient.host_lux", "thermal.host_celsius"} <= {it.name for it in hosted.map}
    assert Controller(sensing_panel(ambient__sensor="none")).peripherals == ["leds", "i2c"]


def test_the_check_of_a_boards_pins_finds_a_dead_or_a_hasty_bus():
    with pytest.raises(ZonelightError, match="a sensor is never called"):
        check_polls(sensing_panel(), [(0, 0, 0), (30_000_000, 0, 0)])
    with pytest.raises(ZonelightError, match="a START's hold time is 3000 ns, under 4000"):
        check_polls(sensing_panel(), [(0, 0, 1), (3000, 1, 1)])


def test_device_set_writes_one_register_for_each_value():
    board = register_map(sensing_panel(**TINY))
    requested = sensing_panel(**TINY, ambient__lux=2.5, thermal__celsius=-20)
    writes = retune(board, requested, ["ambient.lux", "thermal.celsius"])
    assert writes == {"ambient.host_lux": 250, "thermal.host_celsius": -320}


@pytest.mark.slow
def test_the_safe_level_and_the_bank_follow_the_sensors_without_a_video_clock():
    keys = {"host__uart": False, "compensation__enabled": False, "thermal__celsius": 75}
    controller = Controller(sensing_panel(**TINY, **keys))
    backlight, lux = controller.backlight, controller._controls["ambient"].host_lux

    async def bench(ctx):
        for given, light in ((NO_LUX, 0.002), (1_000_000, 0.7), (10_000, 0.02)):
            ctx.set(lux, given)
            await ctx.tick("system").repeat(100)
            scale = ctx.get(backlight.safe_scale)
            gain = scale.gain / GAIN.one * step_plan(controller.panel).currents[scale.halvings]
            assert ctx.get(backlight.safe) / 65535 * gain == pytest.approx(light, rel=1e-3)
        for celsius, bank in ((-30, 0), (5, 1), (40, 2)):
            ctx.set(controller._controls["thermal"].host_celsius, 16 * celsius)
            await ctx.tick("system").repeat(20)
            assert ctx.get(backlight.bank) == bank

    simulator = Simulator(controller)
    simulator.add_clock(1e-6, domain="system")
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.slow
def test_the_core_matches_the_model_on_a_hot_night():
    verify(sensing_panel(**TINY, ambient__lux=3, thermal__celsius=88, boost__limit=0.6))


@pytest.mark.slow
def test_the_led_drive_follows_its_bank():
    panel = sensing_panel(**TINY, thermal__celsius=2)
    timing, drives = (
        nominal_timing(panel),
        np.random.default_rng(0).integers(65536, size=(5, 2, 3, 1)),
    )
    with closing(RtlLedDrive(panel, timing)) as rtl:
        both = LedLockstep(model := LedDrive(panel, timing), rtl)
        updates = [it for drive in (drives[0] * 0, *drives) for it in both.step(drive, 65535)]
    assert (model.bank, len(updates) > 10) == (1, True)


@pytest.mark.slow
def test_the_controller_matches_the_model_from_power_up():
    controller = Controller(panel := sensing_panel(**TINY, host__uart=False))
    clocks = {"video": controller.timing.clock_mhz, "system": panel.host.clock_mhz}
    ControllerCheck(controller, "zonelight", clocks, panel, controller.timing).verify()


@pytest.mark.slow
def test_a_simulated_board_follows_its_sensors_and_its_host(capsys):
    panel = sensing_panel(**TINY, dimmer__rise_ms=0, dimmer__fall_ms=0)
    with SimulatedBoard(panel) as board, open_link(board.port, panel) as link:
        device, (light, heat) = Device(link, register_map(panel)), board.bus.targets

        def wait_for(name, value):
            """The board runs by itself, so give it as many reads as it needs."""
            assert any(time.sleep(0.01) or device.read(name) == value for _ in range(6000))

        light.value, heat.value = 10_000, 65
        device.write({"decider.mode": 0})
        wait_for("dimmer.present", 1 << 19)
        wait_for("thermal.cap", cap := int(0.9 * 65535))
        assert device.read("power.total") <= 6 * (cap + 1000)
        device.write({"ambient.host_lux": 100, "thermal.host_celsius": -25 * 16})
        heat.power(0, False)
        wait_for("dimmer.present", round(0.002 * (1 << 19)))
        wait_for("thermal.fault", 1)
        actions.status(device, Namespace())
    out = capsys.readouterr().out
    assert "light: 1 lux, from the host; at most brightness 0.002\n" in out
    assert re.search(r"-25.0 °C, from the host; .* 300 ms; fault: no chip answers at 0x48\n", out)
