"""The rules that keep released panel files working as they did when they were released.

A panel file that was written for an earlier release must still describe the same device. In
particular, a host program computes a board's tables from the panel file, so the tables must keep
the sizes that the board was built with. Where a later release found a better default, the better
default therefore applies only to files that ask for it.

Each such rule is one function or constant here. Its docstring says which files it serves, what it
preserves, and what a user writes to get the newer behaviour. The first release is the one whose
boards have register map 1, and the second release's have map 2. `tests/release/` holds the files of
both. The rules that keep released registers in place are in `register_map.py`.
"""

from typing import TYPE_CHECKING

# The loader and the sections import this module, so it cannot import them at run time.
if TYPE_CHECKING:
    from .panel import Panel

FORMAT_VERSION = 1
"""The only version of the panel file's format so far.

Serves: every released file, with or without a `format` key.
Preserves: a file without the key is read as this version.
Newer behaviour: none yet. A file that states another version is refused.
"""

EDGE_LIT_PSF_STEP = 1 / 4
"""Zone pitches between the columns of a measured edge-lit point-spread function (PSF).

Serves: edge-lit files of the first release, which had no `backlight.spread_step`.
Preserves: the fixed column spacing of that release's `backlight.spread` files.
Newer behaviour: set `backlight.spread_step` to the spacing that was measured.
"""

COMPUTED_BLANKING_ITERATIONS = 4
"""Iterations that the solver makes in the vertical blanking, if the video timing is computed.

Serves: released files that leave the timing to be computed, such as the preset `360p`.
Preserves: that preset's blanking. The core lengthens a computed blanking until its work fits, so
more iterations could change the video mode that the source has to send.
Newer behaviour: state the timing, for example with `video.v_back`. The solver then makes as many
iterations as the blanking has time for, up to its own limit.
"""

HISTOGRAMS_BY_DEFAULT = True
"""The default of `statistics.histograms`, although the core itself reads few of those counts.

Serves: files of the first release, which always built every zone's histogram.
Preserves: the register `statistics.counts`, which a released host program may read.
Newer behaviour: set `statistics.histograms = false`, which saves the unused counts' RAM.
"""


def psf_stretches_with_zones(panel: "Panel") -> bool:
    """Whether each axis of the PSF is measured in its own zone pitch.

    Serves: files that give no physical size, as no file of the first release could.
    Preserves: a PSF that is as oblong as the zones are, and so every table that is made from it.
    Newer behaviour: set `panel.width_mm` or `panel.height_mm`. The PSF is then round on the screen.
    """
    return not panel.size_mm


def keeps_short_field_reach(panel: "Panel") -> bool:
    """Whether the light field's kernel holds only 99.5% of the light, rather than 99.9%.

    Serves: files that describe their optics with the first release's keys alone.
    Preserves: the kernel's reach, and so the size of the table `field.spread`.
    Newer behaviour: set `panel.width_mm`, or another key that `_has_first_release_optics` names.
    Side walls that absorb light keep 99.5% even so. `field.reach` sets the reach directly.
    """
    return _has_first_release_optics(panel)


def prefers_single_kernel(panel: "Panel") -> bool:
    """Whether a PSF with a long tail stays in one wide kernel, if that keeps up with the video.

    Serves: files that describe their optics with the first release's keys alone.
    Preserves: the sizes of the field's and the solver's tables. That release could not split a PSF
    into a blur for the tail and a narrow kernel for the core.
    Newer behaviour: set `field.tail = true`, or a key that `_has_first_release_optics` names.
    """
    return _has_first_release_optics(panel)


def keeps_stepped_leds(panel: "Panel") -> bool:
    """Whether the LEDs step to each new duty, rather than ramp, if `driver.ramp` is left out.

    Serves: files that give `driver.delay_ms` or `driver.follow_raster`, even as 0 or false. The
    first release had no ramp, and these two keys were its only control of the LEDs' timing.
    Preserves: the moment at which the file asks the LEDs to change.
    Newer behaviour: remove both keys.
    """
    return "driver.delay_ms" in panel.origins or "driver.follow_raster" in panel.origins


def leaves_edid_range_unused(panel: "Panel") -> bool:
    """Whether the panel has one frame rate, even if its EDID states a range of them.

    Serves: files that name an EDID, since no release read a range from it. Nearly every monitor's
    EDID has range limits, whether or not it has variable refresh.
    Preserves: the design, its time-outs, and the EDID that `zonelight edid` writes.
    Newer behaviour: set `video.min_refresh`. `zonelight check` gives the EDID's figures for it.
    """
    return panel.video.min_refresh is None


def implied_driver_supply(chip: str, current_ma: float) -> float:
    """The driver chips' supply, in volts, if `driver.vcc_volts` is left out.

    Serves: files of the first release, which had no such key, that ask a TLC5955 for one of its two
    highest current ranges (27.1 and 31.9 mA). Those ranges need a supply of over 3.6 V.
    Preserves: the current that the file asks for, by assuming 5 V instead of the usual 3.3 V.
    Newer behaviour: set `driver.vcc_volts`. The current is then limited to what that supply allows.
    """
    return 5 if chip == "tlc5955" and current_ma >= 27.1 else 3.3


def _has_first_release_optics(panel: "Panel") -> bool:
    """Whether the file leaves every optical key that came after the first release at its default.

    Those keys are `panel.width_mm` and `height_mm`, and `backlight.spread_step`, `spread_shape`,
    `leds_per_zone`, `wall_reflectance`, `stagger` and `absent`.
    """
    backlight = panel.backlight
    return not (
        panel.size_mm
        or backlight.spread_step
        or backlight.spread_shape != "lambertian"
        or backlight.leds_per_zone != (1, 1)
        or backlight.wall_reflectance < 1
        or backlight.stagger
        or (backlight.absent and backlight.absent.values.any())
    )


def keeps_plain_ramp(panel: "Panel") -> bool:
    """Whether the ramp's table is made as if every ramp ended within a frame.

    It was so for every response time that a released file could give.
    """
    return panel.lcd.response_ms <= 100 and not panel.thermal.assumed_response_ms
