"""The registers of the LED drive, and whether it can keep up with the video."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import ceil

import numpy as np

from ..blocks import BlockSpec, Member, Reading, Setting, Table
from ..compatibility import keeps_stepped_leds
from ..errors import InputError
from ..panel import Panel
from ..panel.sections.driver import MAX_CHAINS
from ..places import led_places
from ..sensors.thermal import response_times
from ..timing import Timing, nominal_timing
from .channels import channel_map, entry_bits, led_channels
from .chips import chip_script
from .electrics import believed_shorts
from .pace import SLACK_CLOCKS, Pace, crossing_clocks, frame_clocks, plan_ramp, row_clocks
from .ramp import STEP_BITS, RampPlan, ramp_steps, shares_light, sweep_clocks
from .script import Script
from .strobe import StrobePlan, longest_tick_ms, strobe_plan, too_slow

_WAKING_MS = 0.5
"""The longest time from power-up until any of the supported chips accepts commands."""


def _registers(panel: Panel, timing: Timing) -> Sequence[Member]:
    frame = frame_clocks(panel)
    delay = round(panel.driver.delay_ms * panel.host.clock_mhz * 1000)
    if delay >= frame:
        panel.refuse("driver.delay_ms", f"must be under a frame, which lasts {_ms(panel, frame)}")
    own = _pwm_members(panel, timing) if panel.driver.chip == "pwm" else _chip_members(panel)
    delay *= not _steps_by_table(panel)
    doc = "System clocks from a frame's first pixel until the LEDs change."
    members = [Setting("delay", frame.bit_length(), delay, doc), *own]
    return members + _ramp_members(panel, timing)


DRIVER_BLOCK = BlockSpec(
    name="driver",
    doc="Times the LEDs against the video, and maps them to the driver chips.",
    registers=_registers,
    base=0x0300,
    size=0xC0,
    offsets={
        "delay": 0x00,
        "map": 0x04,
        "row_time": 0x04,
        "faults": 0x08,
        "faulty": 0x0C,
        "ramp": 0xA0,
        "fill": 0xA4,
        "steps": 0xA8,
    },
    since=1,
)


def driver_pace(panel: Panel) -> Pace:
    return Pace.of(panel, _any_script(panel))


def panel_strobe(panel: Panel) -> StrobePlan:
    """The plan of the panel's strobe. Refuses LEDs that cannot switch in time for one."""
    script = _any_script(panel)
    if script is None and (cause := too_slow(panel, None)):
        panel.refuse("host.clock_mhz", cause)
    return strobe_plan(panel, script)


def strobe_clocks(panel: Panel) -> int:
    """The most system clocks that a strobe adds to each update, even in steady light.

    A set waits for the strobe's next tick, and is shown in the one after it.
    """
    return 2 * panel_strobe(panel).tick if panel.strobes else 0


def steps_by_rows(panel: Panel) -> bool:
    """Whether the driver itself can change the LEDs row by row, as PWM pins can."""
    return panel.driver.chip == "pwm" and not panel.strobes


def _any_script(panel: Panel) -> Script | None:
    return None if panel.driver.chip == "pwm" else driver_script(panel)


def ramp_plan(panel: Panel) -> RampPlan | None:
    """The ramp that the LED drive has built in, if any."""
    pace = driver_pace(panel)
    if panel.driver.follow_raster and steps_by_rows(panel):
        scan = (panel.backlight.rows - 1) * row_clocks(panel, nominal_timing(panel))
        if scan + pace.show + sweep_clocks(panel) + SLACK_CLOCKS > frame_clocks(panel):
            return None
    return plan_ramp(panel, pace)


def wants_ramp(panel: Panel) -> bool:
    """Whether the panel file leaves the LEDs' timing to the ramp."""
    driver = panel.driver
    steps = driver.delay_ms > 0 or driver.follow_raster
    if driver.ramp and steps:
        panel.refuse("driver.ramp", "cannot be true together with delay_ms or follow_raster")
    given = keeps_stepped_leds(panel)
    return not (steps or given) if driver.ramp is None else driver.ramp


def _steps_by_table(panel: Panel) -> bool:
    """Whether `follow_raster` is done by the ramp's table, as chips latch all rows at once."""
    return panel.driver.follow_raster and not steps_by_rows(panel)


def _ramp_members(panel: Panel, timing: Timing) -> list[Member]:
    plan, wanted, stepping = ramp_plan(panel), wants_ramp(panel), _steps_by_table(panel)
    if stepping and (plan is None or plan.updates == 1):
        panel.refuse(
            "driver.follow_raster",
            f"needs several updates in a frame, and these {panel.driver.chip} take one",
        )
    if plan is None:
        if panel.driver.ramp:
            panel.refuse(
                "driver.ramp", "needs compensation, and a frame's time for one update of the LEDs"
            )
        return []
    return [
        Setting(
            "ramp",
            1,
            wanted or stepping,
            "The LEDs follow `steps`, provided that `delay` and any `row_time` are 0.",
            since=2,
        ),
        Setting(
            "fill",
            1,
            shares_light(panel) and not stepping,
            "During a ramp, an LED's neighbours fill in for it.",
            since=2,
        ),
        Table(
            "steps",
            STEP_BITS,
            np.array([ramp_steps(panel, plan, timing, ms) for ms in response_times(panel)]),
            "One entry per update, sweep and row. Bits 7 to 0: the fraction of the distance to the "
            "target, in 1 / duty, that remains after the step, in 256ths; 255 is no movement. Bits "
            "15 to 8: the same for a rise to over twice the duty. Bit 16: the target is this "
            "frame's duty, not the last frame's. With `thermal.response`, each of its points has "
            "such a bank of entries.",
            since=2,
        ),
    ]


def pwm_outputs(panel: Panel) -> int:
    """How many LEDs have a PWM pin. The pins are in raster order, and skip absent places."""
    return min(led_places(panel).count * panel.colours, panel.driver.pwm_outputs or 1 << 30)


def _pwm_members(panel: Panel, timing: Timing) -> list[Member]:
    driver, rows, frame = panel.driver, panel.backlight.rows, frame_clocks(panel)
    period = (1 << driver.drive_bits) - 1
    if driver.map is not None or driver.order != "rows":
        key = "driver.order" if driver.map is None else "driver.map"
        panel.refuse(key, "is for driver chips; PWM pins are in raster order")
    if pwm_outputs(panel) > period:
        panel.refuse(
            "driver.pwm_outputs",
            f"{pwm_outputs(panel)} LEDs are too many for a pin each; "
            f"bring out at most {period}, or set driver.chip",
        )
    if (hertz := panel.host.clock_mhz * 1e6 / period) < driver.pwm_min_hz:
        panel.refuse(
            "host.clock_mhz",
            f"gives PWM at {hertz:.0f} Hz; driver.pwm_min_hz = {driver.pwm_min_hz:g} needs "
            f"{driver.pwm_min_hz * period / 1e6:g} MHz",
        )
    if not steps_by_rows(panel):
        return []
    row = row_clocks(panel, timing) if driver.follow_raster else 0
    if (needed := crossing_clocks(panel) + (rows - 1) * row + period) > frame:
        key = "driver.follow_raster" if row else "host.clock_mhz"
        panel.refuse(key, f"renewing every PWM output {_too_slow(panel, needed)}")
    doc = "System clocks from one zone row's change to the next; 0 changes all together."
    return [Setting("row_time", frame.bit_length(), row, doc)]


def _chip_members(panel: Panel) -> list[Member]:
    script, (zone_bits, colour_bits) = driver_script(panel), entry_bits(panel)
    members: list[Member] = [
        Table(
            "map",
            zone_bits + colour_bits,
            channel_map(panel, script.chains, script.chips),
            "The LED on each channel, at `channel along its chain * chains + chain`: its zone, "
            "with an RGB LED's colour above that. A zone past the last leaves the channel dark.",
        )
    ]
    if panel.driver.reads_flags:
        believed_shorts(panel)  # refuses voltages that do not suit the LEDs
        most = 2 * script.chains * script.chips * panel.driver.channels
        members += [
            Reading("faults", most.bit_length(), "Open and short flags in the latest read-back."),
            Reading("faulty", zone_bits + colour_bits, "The LED flagged last, as in `map`."),
        ]
    return members


def driver_script(panel: Panel) -> Script:
    """The script for the panel's chips, on as few chains as the file and the frame time allow.

    Renewing the set-up never adds a chain to a TLC5955's or an LP5860's: it is left out instead. So
    it is for any chip, if the chains that the file gives have no time for it.
    """
    driver = panel.driver
    if panel.strobes:
        _check_switching(panel)
    if driver.renew and driver.family not in ("tlc5955", "lp5860"):
        with suppress(InputError):
            return _chained(panel, renews=True)
    script = _chained(panel, renews=False)
    if driver.renew:
        renewing = chip_script(panel, script.chains, script.chips, renews=True)
        return script if _misfit(renewing) else renewing
    return script


def _check_switching(panel: Panel) -> None:
    """Refuse a strobe on chips that are too slow for it, however short their chains are."""
    driver = panel.driver
    if driver.chip == "as3820":
        cause = f"takes new duties only every {1000 / driver.vsync_hz:.2f} ms"
    elif driver.chip == "tlc5947":
        cause = "needs several of its PWM periods, of about 1 ms each, to show a duty truly"
    elif driver.chip == "spi7001":
        cause = "is not known to take more than one set in a frame"
    else:
        return
    panel.refuse(
        "strobe.share" if panel.strobe.share < 1 else "strobe.switchable",
        f"a scan or a flash needs a new set every {longest_tick_ms(panel):.2f} ms, and the "
        f"{driver.chip} {cause}; use PWM pins, tlc5955 or lp5860",
    )


def _chained(panel: Panel, renews: bool) -> Script:
    driver, highest = panel.driver, int(led_channels(panel).max())
    chips = highest // driver.channels + 1
    if driver.chips:
        chains = driver.chains or min(MAX_CHAINS, ceil(chips / driver.chips))
        if chains * driver.chips < chips:
            panel.refuse(
                "driver.chips",
                f"{chains} chains of {driver.chips} have {chains * driver.chips * driver.channels} "
                f"channels, but the LEDs reach up to channel {highest}",
            )
        asked = chip_script(panel, chains, driver.chips, renews)
    else:
        asked = chip_script(panel, driver.chains or 1, ceil(chips / (driver.chains or 1)), renews)
    misfit, free = _misfit(asked), not driver.chains and not driver.chips
    if not misfit and not (free and panel.strobes):
        return asked

    options = (chip_script(panel, n, ceil(chips / n), renews) for n in range(1, MAX_CHAINS + 1))
    fitting = _best(script for script in options if not _misfit(script))
    if fitting and free:
        return fitting
    if fitting:
        remedy = f"{fitting.chains} chains of {fitting.chips} fit"
    else:
        pace = "driver.vsync_hz, " * bool(asked.vsync) + "driver.sclk_mhz and host.clock_mhz"
        pace = "driver.read_flags, " * (panel.strobes and driver.reads_flags) + pace
        remedy = f"no split is enough, so see {pace}"
        if panel.strobes:  # the numbers should show how near the shortest chains come
            chains = min(chips, MAX_CHAINS)
            misfit = _misfit(chip_script(panel, chains, ceil(chips / chains), renews))
    return panel.refuse("driver.chips" if driver.chips else "driver.chains", f"{misfit}; {remedy}")


def _best(scripts: Iterator[Script]) -> Script | None:
    """The first script, unless a later one is needed for the strobe's full pulse."""
    first = next(scripts, None)
    if not (first and first.panel.strobes):
        return first
    plans = ((script, strobe_plan(script.panel, script)) for script in (first, *scripts))
    return next((script for script, plan in plans if plan.pulses_fully), first)


def _misfit(script: Script) -> str:
    panel = script.panel
    if panel.strobes and (cause := too_slow(panel, script)):
        return f"{cause} on a chain of {script.chips} {panel.driver.chip}"
    if script.misfit or refill_clocks(script) <= frame_clocks(panel):
        return script.misfit
    return (
        f"refilling a chain of {script.chips} {panel.driver.chip} at {script.sclk_mhz:.3g} MHz "
        f"{_too_slow(panel, refill_clocks(script))}"
    )


def recovery_ms(script: Script) -> float:
    """An upper bound on the time from the chips' power-up until they show the right light."""
    each = frame_clocks(script.panel) + refill_clocks(script)
    clocks = script.recovery_sets * each + script.settling_clocks
    return _WAKING_MS + clocks / script.panel.host.clock_mhz / 1000


def refill_clocks(script: Script) -> int:
    """An upper bound on the system clocks that one set of duties keeps the drive busy."""
    return crossing_clocks(script.panel) + script.clocks


def _ms(panel: Panel, clocks: int) -> str:
    return f"{clocks / panel.host.clock_mhz / 1000:.2f} ms"


def _too_slow(panel: Panel, clocks: int) -> str:
    return f"takes {_ms(panel, clocks)}, but a frame lasts {_ms(panel, frame_clocks(panel))}"
