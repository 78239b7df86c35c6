"""The scanning strobe, which lights each row of LEDs briefly once its liquid crystal has settled.

The strobe counts time in *ticks*, and sends the LEDs one set of drive codes in each. It multiplies
the codes by a *gain*, which is `strobe.share` while the light is steady. Each frame opens a
*window*, in which that same light is gathered into a pulse at the centre. A window therefore leaves
the mean light as it is, whenever the next frame comes, and a shorter window is closer to steady
light. Each row sees the same gains, delayed by as much as the raster. See docs/theory/strobe.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, log

import numpy as np

from ..blocks import BlockSpec, Member, Reading, Setting
from ..formats import Format
from ..panel import Panel
from ..timing import Timing, nominal_timing
from .ramp import light_by_line
from .script import Script

SHARE = Format(bits=11, one=1 << 10)
"""The share of the time for which a row is lit. Values over 1 count as 1."""

GAIN = Format(bits=12, one=2 * SHARE.one)
"""The factor on a row's drive codes in one tick. The extra bit halves a pulse's edge exactly."""

DITHER_BITS = 4
"""The products are rounded differently in each of 16 ticks, which keeps a dim LED's mean right."""

LOWEST_FULL_HZ = 85
FADE_BITS = 3
"""Below that rate, the window shrinks by 2 ** 3 ticks for each further tick of the frame."""

LARGE_CHANGE_BITS = 2
"""A window that is too long loses 1/8 of its excess in a frame, since a sudden cut would flicker
too. After a change of 2 ** 2 ticks or more, it loses half.
"""

CALM_FRAMES = 6

PHASE_DROP = 4
"""The low bits of the share that have no effect on the pulse's place in the frame."""

PASS_CLOCKS = 32
"""System clocks that a tick's arithmetic takes, besides one for each LED."""

FEWEST_TICKS = 7
"""A window needs this many ticks to hold a pulse that is worth its cost in light."""

_FRAME_TICKS, _FULL_TICKS = 40, 71
"""A tick need not be under 1/40 of the shortest frame, or 1/71 of a frame at LOWEST_FULL_HZ.

The latter is what _FLICKER_BOUND needs for a full pulse at that rate.
"""

_FLICKER_BOUND = 6.5**3
"""The most that a window's length cubed, times the change in the frames' length, may be. In ms.

Slow flicker comes from pulses that are unevenly spaced, and grows in proportion to that product.
This bound keeps it under -50 dB by JEITA's method when two lengths alternate.
"""

USUAL_SHARE = 0.25
"""The share that is assumed where a panel file gives none under 1."""

STROBE_ADVICE = "strobe at the frame rate is outside IEEE 1789's advice on flicker"


@dataclass(frozen=True)
class StrobePlan:
    """The strobe's constants. All but `tick` and `lag` are in ticks."""

    tick: int
    """The system clocks in a tick."""
    lag: int
    """The system clocks from the start of a tick until driver chips latch its set."""
    frame: int
    """The shortest frame."""
    full: int
    """A frame at LOWEST_FULL_HZ."""
    steady: int
    """A frame that is this long has no window. Lengths are counted up to here."""
    windows: tuple[int, ...]
    """The longest window, by the number of bits in the last change of the frames' length."""
    bands: int
    """The groups of rows that pulse in turn. With one, the whole backlight flashes."""

    @property
    def history(self) -> int:
        """The gains that are kept, to be given to the lower rows later. It is a power of two."""
        return 1 << max((self.steady + self.frame // 2 + 1).bit_length(), DITHER_BITS)

    @property
    def stride(self) -> int:
        """The window's growth in a frame, once the rate has been steady for CALM_FRAMES."""
        return max(self.frame // 10, 1)

    @property
    def pitch(self) -> tuple[int, int]:
        """A factor and a right shift that turn the raster's time into that of one band."""
        shift = self.bands.bit_length() + 5
        return (1 << shift) // self.bands, shift

    @property
    def pulses_fully(self) -> bool:
        """Whether the ticks are short enough for a window as long as the shortest frame."""
        return self.frame <= self.full and self.windows[0] >= min(self.frame + 1, self.full - 1)

    def steady_window(self, length: int) -> int:
        """The window's limit while all frames have this length."""
        return max(min(length, self.windows[0], self.steady - length << FADE_BITS), 0)


def strobe_plan(panel: Panel, script: Script | None) -> StrobePlan:
    """The plan for a script's chips, or for PWM pins, whose ticks are whole PWM periods."""
    clocks_per_ms = 1000 * panel.host.clock_mhz
    frame = 1000 * clocks_per_ms / nominal_timing(panel).refresh
    longest_full = 1000 * clocks_per_ms / LOWEST_FULL_HZ
    usual = min(frame / _FRAME_TICKS, longest_full / _FULL_TICKS)
    if script:
        tick = max(int(usual), pass_clocks(panel), script.clocks + PASS_CLOCKS)
    else:
        period = (1 << panel.driver.drive_bits) - 1
        tick = period * max(int(usual / period), ceil(pass_clocks(panel) / period))

    full, tick_ms = ceil(longest_full / tick), tick / clocks_per_ms
    steady = full + ceil(full / (1 << FADE_BITS))
    # Counting in ticks makes even a steady rate change by one. A larger change is rounded up, and
    # by half again, since the window recovers in the calm frames between two changes.
    changes = (1, 1, *(1.5 * 2**bits for bits in range(2, steady.bit_length() + 1)))
    windows = (
        int((_FLICKER_BOUND / (change * tick_ms)) ** (1 / 3) / tick_ms) for change in changes
    )
    return StrobePlan(
        tick=tick,
        lag=script.fill_clocks if script else 0,
        frame=round(frame / tick),
        full=full,
        steady=steady,
        windows=tuple(min(window, full) for window in windows),
        bands=1 if panel.backlight.lit_from_end else panel.backlight.rows,
    )


def pass_clocks(panel: Panel) -> int:
    """System clocks from the start of a tick until the next tick's set is ready."""
    return panel.zones * panel.colours + PASS_CLOCKS


def longest_tick_ms(panel: Panel) -> float:
    """The most time that a set may take, if the LEDs are to be strobed."""
    return 1000 / max(nominal_timing(panel).refresh, LOWEST_FULL_HZ) / FEWEST_TICKS


def too_slow(panel: Panel, script: Script | None) -> str:
    """Why the LEDs cannot switch in time for the strobe, or nothing if they can."""
    tick_ms = strobe_plan(panel, script).tick / panel.host.clock_mhz / 1000
    if tick_ms <= (most_ms := longest_tick_ms(panel)):
        return ""
    return f"the strobe needs a new set every {most_ms:.2f} ms, and one takes {tick_ms:.2f} ms"


def _check_flash(panel: Panel, timing: Timing) -> None:
    """Refuse a flash of the whole backlight that does not fit between two scans."""
    frame_ms, response = 1000 / timing.refresh, panel.lcd.response_ms
    share = panel.strobe.share if panel.strobe.share < 1 else USUAL_SHARE
    blanking, pulse = frame_ms * (1 - timing.v_active / timing.lines), share * frame_ms
    if blanking < response + pulse:
        panel.refuse(
            "strobe.share",
            f"this backlight cannot scan, and a flash of {pulse:.2f} ms after a panel.response_ms "
            f"of {response:g} needs {response + pulse:.2f} ms of vertical blanking; it has "
            f"{blanking:.2f} ms",
        )


def _guard_ms(panel: Panel, timing: Timing, bands: int) -> float:
    """How long before the raster returns to a band's middle its pulse should end.

    An LED also lights the lines above it, which the raster reaches sooner. This is the time that
    shows the least of the last frame, in all the lines that the band lights.
    """
    frame = 1000 / timing.refresh
    scan, lag = frame * timing.v_active / timing.lines, max(panel.lcd.response_ms, 0.1) / log(9)
    if bands == 1:
        return scan / 2
    rows, light = light_by_line(panel)
    guards, pulse = np.linspace(0, frame / 2, 129), np.linspace(0, USUAL_SHARE * frame, 33)
    ages = -(guards[:, None, None] + pulse[:, None] + rows * scan / bands) % frame
    return float(guards[np.argmin(np.exp(-ages / lag).sum(axis=1) @ light)])


def _registers(panel: Panel, timing: Timing, plan: StrobePlan) -> Sequence[Member]:
    if plan.bands == 1:
        _check_flash(panel, timing)
    tick_ms = plan.tick / panel.host.clock_mhz / 1000
    # A frame waits half a tick to be noticed, and its gains a whole one to be shown.
    guard = round(_guard_ms(panel, timing, plan.bands) / tick_ms + 1.5 + plan.lag / plan.tick)
    return [
        Setting(
            "share",
            SHARE.bits,
            int(SHARE.encode(panel.strobe.share)),
            "The share of the time for which a row is lit; 1,024 is steady light.",
            since=3,
        ),
        Setting(
            "guard",
            (plan.frame + 3).bit_length(),
            guard,
            "Ticks by which each pulse is moved ahead of the raster's return.",
            since=3,
        ),
        Reading(
            "window",
            plan.steady.bit_length(),
            "The ticks of each frame whose light is gathered into its pulse; 0 is steady light.",
            since=3,
        ),
    ]


STROBE_BLOCK = BlockSpec(
    name="strobe",
    doc="Pulses the rows of LEDs in turn. `zonelight check` prints the length of its tick.",
    registers=_registers,
    base=0x03C0,
    size=0x20,
    offsets={"share": 0x00, "guard": 0x04, "window": 0x08},
    since=3,
)
