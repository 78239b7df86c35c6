"""Each design that is checked, the parts of it that its checks are meant for, and those checks."""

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
from .script import check, small_panel, write_script

Checks = Callable[[int], None]
"""Run with this mutant, or with 0 for none. They fail by raising ZonelightError."""


@dataclass(frozen=True)
class Built:
    """`checks(netlist)` compiles that Verilog, or the generated text if it is empty."""

    harness: wiring.Component
    top: str
    checks: Callable[[str], Checks]


@dataclass(frozen=True)
class Design:
    """`subjects` gives each one's place below the harness. `build` takes a core's frames."""

    subjects: Mapping[str, str]
    build: Callable[[int], Built]


def _core(keys: Mapping[str, object], written: tuple[str, ...], frames: int) -> Built:
    harness = Harness(small_panel(keys), probed=True)

    def checks(netlist: str) -> Checks:
        script = write_script(harness.core, frames, blocks=written)
        return partial(check, simulator.Simulator(harness, netlist), script)

    return Built(harness, simulator.TOP, checks)


def _stages(names: tuple[str, ...], others: tuple[str, ...], keys: Mapping[str, object]) -> Design:
    """A core without the solver. Only the registers of `names` and `others` are written."""
    build = partial(_core, {"dimming.mode": "pattern", **keys}, names + others)
    return Design({name: f"core.{name}" for name in names}, build)


def _leds(panel: Callable[[], Panel], frames: int) -> Built:
    harness = LedHarness(own := panel(), nominal_timing(own), wired=True, probed=True)

    def checks(netlist: str) -> Checks:
        return partial(check_leds, rtl_drive.CompiledDrive(harness, netlist))

    return Built(harness, rtl_drive.TOP, checks)


def _pwm_panel() -> Panel:
    backlight = {"backlight.columns": 3, "backlight.rows": 4, "backlight.leds": "rgb"}
    pace = {"video.refresh": 500, "panel.response_ms": 1, "host.clock_mhz": 9}
    return load_panel("small", backlight | pace | {"driver.pwm_min_hz": 2000})


def _buses(frames: int) -> Built:
    rig = Rig()
    return Built(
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
    "PWM drive": Design({"pwm": "backlight"}, partial(_leds, _pwm_panel)),
    "chip drive": Design({"chips": "backlight"}, partial(_leds, partial(board, "lp5860"))),
    "buses": Design({name: name for name in ("registers", "uart", "wishbone", "axi")}, _buses),
}
