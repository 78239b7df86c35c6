"""The small designs that are stress-tested, each with its test and the parts that it covers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from amaranth.lib import wiring

from ...spec.panel import Panel, load_panel
from ...spec.timing import nominal_timing
from ..engine import simulator
from ..engine.harness import Harness
from ..faults.led_power import board
from ..leds import rtl_drive
from ..leds.harness import LedHarness
from . import bus_bench
from .bus_rig import Rig
from .buses import check_buses
from .leds import check_leds
from .script import check_core, small_panel, write_script

StressTest = Callable[[int], None]
"""Runs a stress test with this mutant's number, or 0 for none. A failure raises ZonelightError."""


@dataclass(frozen=True)
class BuiltDesign:
    """A design's RTL, and the means to test it.

    `compile_test(netlist)` compiles that Verilog and returns the test. If `netlist` is empty, it
    compiles the Verilog that is generated from `harness`. `top` is the top module's name.
    """

    harness: wiring.Component
    top: str
    compile_test: Callable[[str], StressTest]


@dataclass(frozen=True)
class Design:
    """An entry of DESIGNS.

    A subject is a part that the design's test is meant to cover, and that can be mutated.
    `subjects` maps each subject's name to its path below the harness. `build(frames)` makes the
    RTL; only the tests of a core use the number of frames.
    """

    subjects: Mapping[str, str]
    build: Callable[[int], BuiltDesign]


def _core(keys: Mapping[str, object], written: tuple[str, ...], frames: int) -> BuiltDesign:
    """Build a core with these panel keys. Its test writes the blocks in `written`, or else all."""
    harness = Harness(small_panel(keys), probed=True)

    def compile_test(netlist: str) -> StressTest:
        script = write_script(harness.core, frames, blocks=written)
        return partial(check_core, simulator.Simulator(harness, netlist), script)

    return BuiltDesign(harness, simulator.TOP, compile_test)


def _stages(
    names: tuple[str, ...], also_written: tuple[str, ...], keys: Mapping[str, object]
) -> Design:
    """Return a core without the solver, whose subjects are the stages in `names`.

    Its test writes only the registers of the blocks in `names` and `also_written`.
    """
    build = partial(_core, {"dimming.mode": "pattern", **keys}, names + also_written)
    return Design({name: f"core.{name}" for name in names}, build)


def _leds(panel: Callable[[], Panel], frames: int) -> BuiltDesign:
    """Build the LED drive for the panel that `panel()` returns."""
    harness = LedHarness(loaded := panel(), nominal_timing(loaded), wired=True, probed=True)

    def compile_test(netlist: str) -> StressTest:
        return partial(check_leds, rtl_drive.CompiledDrive(harness, netlist))

    return BuiltDesign(harness, rtl_drive.TOP, compile_test)


def _pwm_panel() -> Panel:
    backlight = {"backlight.columns": 3, "backlight.rows": 4, "backlight.leds": "rgb"}
    rates = {"video.refresh": 500, "panel.response_ms": 1, "host.clock_mhz": 9}
    return load_panel("small", backlight | rates | {"driver.pwm_min_hz": 2000})


def _buses(frames: int) -> BuiltDesign:
    """Build the bus rig."""
    rig = Rig()
    return BuiltDesign(
        rig,
        bus_bench.TOP,
        lambda netlist: partial(check_buses, bus_bench.BusSimulator(rig, netlist)),
    )


_MATRIX = [[0.9, 0.15, -0.05], [0.05, 0.9, 0.05], [0, 0.1, 0.9]]

DESIGNS = {
    "default core": Design({"core": "core"}, partial(_core, {}, ())),
    "remapping core": _stages(
        ("range", "grey", "tone", "primaries", "dither"),
        (),
        {
            **{"video.range": "limited", "grey.mode": "rows", "tone.mode": "auto"},
            **{"backlight.leds": "rgb", "backlight.matrix": _MATRIX, "panel.output_bits": 6},
        },
    ),
    "deciding core": _stages(
        ("representative", "curve", "global", "halo", "correction"),
        ("decider", "brightness"),
        {
            **{"backlight.columns": 6, "backlight.rows": 5, "dimming.also": ["curve", "global"]},
            **{"patterns.representative": "blend", "halo.mode": "motion"},
            "correction.enabled": True,
        },
    ),
    "HDR core": _stages(
        ("colour", "boost"),
        ("power",),
        {
            **{"panel.bits": 10, "panel.peak_nits": 1000, "panel.primaries": "p3"},
            **{"video.transfer": "pq", "video.white_nits": 203},
            **{"boost.limit": 0.3, "boost.zone_limit": 0.5},
            **{"boost.time_s": 1, "boost.zone_time_s": 1},
        },
    ),
    "protected core": _stages(
        ("crc", "protect", "power"),
        ("brightness",),
        {
            **{"protect.regions": [[3, 5, 17, 9], [10, 8, 57, 42]], "protect.tolerance": 0.5},
            **{"video.pixels_per_clock": 2, "backlight.power_limit": 0.5, "backlight.rows": 6},
            **{"backlight.leds": "rgb", "backlight.stagger": 0.5},
        },
    ),
    "PWM drive": Design({"pwm": "backlight"}, partial(_leds, _pwm_panel)),
    "chip drive": Design({"chips": "backlight"}, partial(_leds, partial(board, "lp5860"))),
    "buses": Design({name: name for name in ("registers", "uart", "wishbone", "axi")}, _buses),
}
