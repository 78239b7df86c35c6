"""Simulates the ECP5 boards' top levels from ball to ball, including their PLLs and I/O cells."""

import re
from pathlib import Path

import numpy as np
import pytest

from support.boards import stub_design, stub_timing
from support.video import noise
from zonelight.boards.catalogue import BOARDS
from zonelight.golden_model.video.generator import generated_frame
from zonelight.sim.devices import dvi, lvds
from zonelight.sim.devices.lvds_power import PowerRules
from zonelight.sim.devices.tfp401 import PINS, receive, transmit
from zonelight.spec.video.lvds import LvdsFormat
from zonelight.toolchain.tools import run, run_yowasp, system_tool

pytestmark = pytest.mark.slow

CELLS = Path(__file__).parents[2] / "support" / "ecp5_pins.v"
PLUGGED, UNPLUGGED, END = 4, 14, 21
"""The frames at which the receiver is plugged in and unplugged, and the simulation ends."""

# The receiver is a TFP401 at its worst: its colours are wrong for as long as they may change.
BENCH = """
`timescale 1ns / 1fs
module bench;
    reg oscillator = 0, clock = 0;
    reg [26:0] raster [0:{clocks} - 1], pins = 0;
    wire [{seen} - 1:0] seen;
    top top({ports});
    always #({oscillator_ns} / 2) oscillator = !oscillator;
    always @(seen) $strobe("%.4f %b", $realtime, seen);
    initial #({end}) $finish;
    real due = {start}, period;
    initial begin
        $readmemh("raster.hex", raster);
        for (int n = 0; n < {clocks}; n++) begin
            #(due - 2.43 - $realtime) pins[23:0] = ~raster[n][23:0];
            #1.83 pins[26:24] = raster[n][26:24];
            #0.6 clock = 1;
            #1.23 pins[23:0] = raster[n][23:0];
            period = n < {slows_at} ? {ns} : {slow_ns};
            due = due + period;
            clock <= #(period / 2 - 1.23) 0;
        end
    end
endmodule
"""


class Run:
    """Simulates power-up, plugging in the receiver and unplugging it, and records `balls`.

    With a `slowdown`, the panel has a range, and the receiver's clock drops after four frames.
    """

    def __init__(self, folder, name, mhz, balls, *settings, pll_delay=0.0, slowdown=1):
        settings += ("video.min_refresh=24",) * (slowdown > 1)
        design, self.panel = stub_design(BOARDS[name], mhz, *settings)
        timing, self.ns = stub_timing(self.panel, mhz), 1000 / mhz
        self.frame_ns = timing.frame_clocks * self.ns * slowdown
        self.sent = noise(self.panel, UNPLUGGED - PLUGGED + 2 * (slowdown > 1))
        raster = transmit(self.panel, timing, self.sent)
        places = {"red": 0, "green": 8, "blue": 16, "de": 24, "hsync": 25, "vsync": 26}
        words = sum(raster[pin] << place for pin, place in places.items())
        (folder / "raster.hex").write_text("".join(f"{word:x}\n" for word in words))

        ports = {f"{design.platform.default_clk}_0__io": "oscillator"}
        ports |= {"wire_receiver_clock_0__io": "clock", "wire_power_standby_0__io": "1'b0"}
        for pin, place in places.items():
            ports[f"wire_receiver_{pin}_0__io"] = f"pins[{place} +: {8 if place < 24 else 1}]"
        sites = re.findall(r'LOCATE COMP "(\w+)\S*" SITE "(\w+)"', design.files["top.lpf"])
        buses = {port: [ball for it, ball in sites if it == port][::-1] for port, _ in sites}
        for port, bus in buses.items():
            if set(bus) <= set(balls):
                ports[port] = "{" + ", ".join(f"seen[{balls.index(ball)}]" for ball in bus) + "}"
        bench = BENCH.format(
            ports=", ".join(f".{port}({net})" for port, net in ports.items() if port in buses),
            oscillator_ns=1e9 / design.platform.default_clk_frequency,
            clocks=len(raster),
            seen=len(balls),
            ns=self.ns,
            slow_ns=self.ns * slowdown,
            slows_at=4 * timing.frame_clocks,
            start=PLUGGED * self.frame_ns,
            end=END * self.frame_ns,
        )
        for file, text in {**design.files, "bench.v": bench}.items():
            (folder / file).write_text(text)
        run_yowasp("yosys", ["-q", "-p", "read_rtlil top.il; proc; write_verilog top.v"], folder)
        sources = [CELLS, "bench.v", "top.v", "zonelight.v"]
        options = ["-g2012", f"-DPLL_DELAY={pll_delay}", "-s", "bench"]
        run("Icarus", [system_tool("iverilog"), *options, *sources], folder)
        changes = re.findall(r"^([\d.]+) ([01xz]+)$", run("vvp", ["vvp", "a.out"], folder), re.M)
        self.times = np.array([float(time) for time, _ in changes])
        self.levels = np.array([["01zx".index(it) for it in bits[::-1]] for _, bits in changes])

    def samples(self, until, offsets):
        """The balls' levels in the last frames before `until`.

        They are sampled at `offsets`, in periods, after each rising edge of the first ball.
        """
        rises = self.times[1:][(self.levels[:-1, 0] == 0) & (self.levels[1:, 0] == 1)]
        rises = rises[(rises > (until - 2.5) * self.frame_ns) & (rises < until * self.frame_ns)]
        assert np.ptp(np.diff(rises)) < 0.01
        moments = rises[:-2, None] + np.array(offsets) * np.diff(rises).mean()
        return self.levels[np.searchsorted(self.times, moments, "right") - 1]

    def words(self, until, slots, first=0):
        """Shaped (clocks, balls). A word starts `first` slots after the clock's rise."""
        bits = self.samples(until, (np.arange(slots) + first + 0.5) / slots)
        return (bits << np.arange(slots)[:, None]).sum(axis=1)

    def check(self, raster_before):
        """The receiver's pictures are shown while it is there, and then the test pattern."""
        pattern = [generated_frame(self.panel, index) for index in range(2 * END)]
        for until, pictures in (UNPLUGGED, self.sent), (END, pattern):
            frames = receive(self.panel, raster_before(until))
            assert frames
            assert all(any(np.array_equal(it, frame) for it in pictures) for frame in frames)


@pytest.mark.parametrize("slowdown", [1, 1.8])
def test_lvds_leaves_the_ulx3s_in_order_and_only_while_the_panel_has_power(slowdown, tmp_path):
    times = {"rest": 0.03, "signal_on": 0.002, "backlight_on": 0.01, "supply_off": 0.1}
    settings = ["video.output=lvds", *(f"lvds.{name}_ms={ms}" for name, ms in times.items())]
    balls = ["A4", "A2", "C4", "F4", "G3", "A6", "B6"]  # GP8 to GP12, GP7 and GN7
    board = Run(tmp_path, "ulx3s", 74.25, balls, *settings, slowdown=slowdown)

    def raster_before(until):
        words = board.words(until, 7, first=2)
        assert (words[:, 0] == int(lvds.CLOCK[::-1], 2)).all()
        return lvds.decode(LvdsFormat(8, "vesa"), words[:, None, 1:5])

    board.check(raster_before)
    driven = (board.levels[:, :5] != 2).any(axis=1)
    power = np.c_[board.times / 1e6, board.levels[:, 5], driven, board.levels[:, 6]]
    power = power[board.times > 100]  # Icarus evaluates no block before its inputs change
    assert not list(PowerRules.of(board.panel.lvds).violations(power.tolist()))
    assert power[-1, 1:].all()


@pytest.mark.parametrize("slowdown", [1, 1.8])
def test_dvi_leaves_the_ulx3s_in_order(slowdown, tmp_path):
    board = Run(tmp_path, "ulx3s", 74.25, ["A17", "A16", "A14", "A12"], slowdown=slowdown)

    def raster_before(until):
        words = board.words(until, 10)[:, 1:]
        return dvi.decode(words[np.isin(words[:, 0], dvi.CONTROL).argmax() :])

    board.check(raster_before)


@pytest.mark.parametrize(("pll_delay", "slowdown"), [(0.3, 1), (5.9, 1), (5.9, 1.8)])
def test_the_ecpix5_finds_the_eye_from_the_worst_of_phases(pll_delay, slowdown, tmp_path):
    colours = "T25 U25 U24 V24 T26 U26 V26 W26 U23 V23 U22 V21 W25 W24 W23 W22"
    balls = f"F3 D4 D5 F5 {colours} J24 H22 E21 D18 K22 J21 H21 D22".split()
    board = Run(tmp_path, "ecpix5", 148.5, balls, pll_delay=pll_delay, slowdown=slowdown)

    def raster_before(until):
        levels = board.samples(until, [0])[:, 0]
        codes = (levels[:, 4:].reshape(-1, 3, 8) << np.arange(8)).sum(axis=2)
        return np.rec.fromarrays([*levels[:, 1:4].T, *codes.T], PINS)

    board.check(raster_before)
