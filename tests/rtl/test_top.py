"""The whole controller, from its register bus and its video to its LED pins."""

import functools

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from support.cocotb_bench import run_cocotb
from support.registers import AxiHost, reset, start_video
from zonelight.golden_model.core import Model
from zonelight.host.design import register_map
from zonelight.host.retune import contents
from zonelight.rtl.ports import beat
from zonelight.rtl.top import Controller
from zonelight.spec.panel import load_panel
from zonelight.toolchain.verilog import to_verilog

pytestmark = pytest.mark.slow

BUILD = {"panel.width": 32, "panel.height": 16, "backlight.columns": 3, "backlight.rows": 2}
BUILD |= {"host.bus": "axi", "host.uart": False, "host.clock_mhz": 12.5, "host.silence_ms": 0}
BUILD |= {"video.refresh": 500, "solver.steps": 2, "correction.enabled": True}
PANEL = load_panel("small", BUILD)
BEAT = beat(PANEL)
PWM_CLOCKS = 4095


@functools.cache
def verilog():
    return to_verilog(Controller(PANEL), "top")


def run(bench, **arguments):
    return run_cocotb(verilog(), bench, clocks={"system": 80}, **arguments)


class Board:
    async def start(self, dut):
        self.dut, self.clock = dut, await start_video(dut, 50)
        self.host = AxiHost(dut, dut.system_clk, dut.system_rst, register_map(PANEL))
        return self

    async def write(self, values):
        for name, value in values.items():
            for entry, word in enumerate(np.ravel(value).tolist()):
                assert await self.host.write(name, word, entry if np.ndim(value) else None)

    async def read(self, *names):
        return [await self.host.read(name) for name in names]

    async def show(self, frame, lines=None):
        """Send a frame, or its first lines, and return the pixels that come out."""
        dut, seen = self.dut, []

        async def tick(word):
            dut.i.value = word
            await RisingEdge(dut.video_clk)
            if (out := BEAT.from_bits(int(dut.o.value))).valid:
                seen.append(list(out.pixels[0]))

        for y, line in enumerate(frame[:lines].tolist()):
            await self.until_ready(tick)
            for x, pixel in enumerate(line):
                marks = {"valid": 1, "first": x == y == 0, "last": x == len(line) - 1}
                await tick(BEAT.const({"pixels": [pixel], **marks}).as_bits())
        while len(seen) < frame[:lines].size // 3:
            await tick(0)
        await self.until_ready(tick)
        return np.reshape(seen, frame[:lines].shape)

    async def until_ready(self, tick):
        await tick(0)
        while not self.dut.ready.value:
            await tick(0)

    async def leds(self):
        """The drive of each LED, from one period of its pin, once a change has had time."""
        await Timer(2 * PWM_CLOCKS * 80, "ns")
        high = np.zeros(PANEL.zones, int)
        for _ in range(PWM_CLOCKS):
            await RisingEdge(self.dut.system_clk)
            high += int(self.dut.leds_pwm.value) >> np.arange(PANEL.zones) & 1
        return high.tolist()


async def retuned(dut, frames, tables, settings):
    """Settings are sent while the frame before theirs is under way; tables between the two."""
    board, shown = await Board().start(dut), []
    for n, frame in enumerate(frames):
        await board.write(tables.get(n, {}))
        await ClockCycles(dut.system_clk, 100)  # for calibration to pass its record on
        drives = [await board.host.read("power.drives", zone) for zone in range(PANEL.zones)]
        showing = cocotb.start_soon(board.show(frame))
        await ClockCycles(dut.video_clk, 20)
        await board.write(settings.get(n + 1, {}) | {"host.apply": 1})
        assert await board.read("host.pending") == [1]
        shown.append((await showing, drives))
    return shown


def test_writes_over_the_bus_give_the_frames_of_the_model_with_those_writes():
    noise = np.random.default_rng(1).random((5, 16, 32, 3))
    frames = (noise * np.linspace(40, 250, 32)[:, None]).astype(np.uint8)
    other = BUILD | {"panel.gamma": 2.0, "panel.contrast": 300, "backlight.spread_width": 0.7}
    values = contents(register_map(load_panel("small", other)))
    outputs = np.array([65536, 30000, 65536, 80000, 65536, 60000])
    first = {name: v for name, v in values.items() if np.ndim(v)}
    del first["calibration.outputs"], first["driver.steps"]
    tables = {
        0: first | {"calibration.outputs": outputs},
        3: {"compensation.stops": values["compensation.stops"][::-1]},
    }
    settings = {
        1: {"solver.price": 2000, "temporal.rise": 256},
        2: {"decider.mode": 1, "power.limit": 1500, "compensation.keep_hue": 0},
        4: {"brightness.white": 20000, "correction.scale": 0},
    }
    shown = run(retuned, frames=frames, tables=tables, settings=settings)

    model, untouched = Model(PANEL), Model(PANEL)
    for n, (frame, (pixels, drives)) in enumerate(zip(frames, shown, strict=True)):
        for name, value in (tables.get(n, {}) | settings.get(n, {})).items():
            model.write(name.replace("calibration.", "correction."), value)
        expected, plain = model.step(frame), untouched.step(frame)
        assert np.array_equal(pixels, expected.pixels), f"frame {n}"
        if n:
            assert drives == expected.drive.ravel().tolist(), f"frame {n}"
            assert not np.array_equal(expected.pixels, plain.pixels)


async def losses(dut, frame, drives):
    board = await Board().start(dut)
    counters = [f"watchdog.{name}" for name in ("stops", "silences", "resets", "port_faults")]

    async def relock():
        assert np.array_equal(await board.show(frame), frame)
        assert not np.array_equal(await board.show(frame), frame)
        assert not dut.lost.value

    await board.write({"power.safe_level": 3000, "power.limit": 4000, "driver.ramp": 0})
    await relock()
    assert await board.leds() == drives

    await board.show(frame, lines=5)
    board.clock.stop()
    assert await board.leds() == [3000] * 6
    assert await board.read("watchdog.stopped", "guard.lit", *counters) == [1, None, 1, 0, 0, 0]
    await board.write({"power.limit": 2000})
    assert await board.leds() == [2000] * 6, "the limit holds the safe level, without an apply"
    await board.write({"wiring.zone": 4, "wiring.on": 1, "wiring.enable": 1})
    assert await board.leds() == [0, 0, 0, 0, 4095, 0]
    await board.write({"wiring.enable": 0})
    board.clock.start()
    await ClockCycles(dut.video_clk, 50)
    await relock()

    await board.write({"watchdog.silence_ms": 1})
    await board.show(frame, lines=5)
    await Timer(900, "us")
    assert not dut.lost.value
    await Timer(1200, "us")
    assert await board.read("watchdog.silent", "guard.lit", *counters) == [1, 0, 1, 1, 0, 0]
    assert await board.leds() == [2000] * 6
    await relock()

    await reset(dut.video_clk, dut.video_fault, 1)
    await ClockCycles(dut.video_clk, 50)
    await relock()
    await reset(dut.video_clk, dut.video_rst)
    await relock()
    assert await board.read(*counters) == [1, 1, 1, 1]


def test_each_loss_of_video_is_counted_and_leads_to_the_safe_level_and_back():
    frame = np.full((16, 32, 3), 40, np.uint8)
    frame[2:6, 2:6] = 200
    model = Model(PANEL)
    drives = [model.step(frame).drive for _ in range(2)][1]
    run(losses, frame=frame, drives=drives.ravel().tolist())
