"""Turns a `Survey` into the lines that `zonelight check` prints."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..spec.admit.frame_rate import has_range
from ..spec.catalogue import built_stages
from ..spec.colour.video import panel_gamut, video_format
from ..spec.errors import InputError
from ..spec.leds.dimmer_notes import dimmer_facts
from ..spec.leds.driver import driver_script, pwm_outputs, ramp_plan, wants_ramp
from ..spec.leds.electrics import current_of
from ..spec.leds.strobe_notes import strobe_facts
from ..spec.lib.irregular import dimmest_point
from ..spec.panel import Panel
from ..spec.places import is_irregular, led_places, visible_pixels
from ..spec.psf import Spread
from ..spec.timing import lowest_refresh
from .lamps import lamp_facts
from .sensors import sensor_facts
from .survey import RESOURCE_NAMES, Survey


def facts(survey: Survey) -> dict[str, list[str]]:
    """The report's lines by heading. Anything that a misfit has left unknown is omitted."""
    return {
        "panel": list(_lcd(survey.panel)),
        "backlight": list(_backlight(survey.panel, survey.psf)),
        "video": list(_video(survey)),
        "clocks": list(_clocks(survey)),
        "core": list(_core(survey)),
        "LEDs": list(_leds(survey)),
        "estimate": list(_resources(survey)),
    }


def _lcd(panel: Panel) -> Iterator[str]:
    lcd = panel.lcd
    size = ", {1:.1f} x {0:.1f} mm".format(*panel.size_mm) if panel.size_mm else ""
    yield f"{lcd.width} x {lcd.height} pixels{size}, contrast {1 / panel.leak:,.0f}:1"
    if lcd.outline:
        share = visible_pixels(panel) / (lcd.width * lcd.height)
        yield f"{share:.1%} of the pixels lie within the outline from {lcd.outline.path.name}"
    curve = lcd.curve if isinstance(lcd.curve, str) else "measured"
    yield (
        f"{lcd.bits} bits in {panel.video.range} range to {panel.output_bits}"
        + " with dither" * panel.dithers
        + f"; curve: {curve}"
        + f" {lcd.gamma:g}" * (curve == "gamma")
    )
    if nits := lcd.peak_nits:
        white = nits * panel.backlight.brightness
        yield f"white {white:,.0f} cd/m2, and black {white * panel.leak:.3g} without dimming"
    if panel.converts:
        video = video_format(panel)
        named = video.transfer.upper() if isinstance(video.transfer, str) else "SDR"
        yield (
            f"{named} video in {video.gamut}"
            + f" up to {video.peak:,.0f} cd/m2" * panel.hdr
            + f", shown in {panel_gamut(panel)}"
            + " and tone-mapped" * (video.peak > panel.peak)
        )


def _backlight(panel: Panel, psf: Spread | None) -> Iterator[str]:
    backlight = panel.backlight
    rows, columns = backlight.rows, backlight.columns
    sizes = [f"{panel.lcd.width / columns:.4g} x {panel.lcd.height / rows:.4g} pixels"]
    if panel.size_mm:
        sizes.append(f"{panel.size_mm[1] / columns:.3g} x {panel.size_mm[0] / rows:.3g} mm")
    kind = f"{backlight.leds} zones ({backlight.layout})"
    yield f"{columns} x {rows} {kind} of {' or '.join(sizes)}"
    if absent := panel.zones - (present := led_places(panel).count):
        yield f"{present} places with an LED, and {absent} without"
    if backlight.stagger:
        yield f"rows staggered by {backlight.stagger:g} of a pitch"
    if psf and is_irregular(panel):
        yield from _dimmest(panel)
    if watts := backlight.watts:
        capped = f", capped at {watts * backlight.power_limit:.3g}" * (backlight.power_limit < 1)
        yield f"{watts:g} W at full duty{capped}"
    if limit := panel.boost.limit:
        yield f"peak boost: the mean duty sustains {limit:g}; warms in {panel.boost.time_s:g} s"
    if limit := panel.boost.zone_limit:
        yield f"peak boost: an LED sustains {limit:g}; warms in {panel.boost.zone_time_s:g} s"
    yield from sensor_facts(panel)
    if psf:
        yield from lamp_facts(panel)
        distances = np.linspace(0, psf.reach, 2000)
        light = psf(0, distances)
        half_width = distances[np.flatnonzero(light >= light.max() / 2)[-1]]
        source = backlight.spread.path if backlight.spread else "a formula"
        yield (
            f"PSF from {source}: half its peak at {half_width:.2g} pitches, "
            f"zero from {psf.reach:.3g}"
        )


def _dimmest(panel: Panel) -> Iterator[str]:
    with suppress(InputError):  # which is among the misfits
        share, x, y = dimmest_point(panel)
        yield (
            f"at full duty the dimmest visible point, at x = {x}, y = {y}, has {share:.0%} of "
            "the light of a whole grid of LEDs"
        )


def _video(survey: Survey) -> Iterator[str]:
    panel, t = survey.panel, survey.timing
    if not t:
        return
    video = panel.video
    source = "blanking computed for the core" if t.computed else "fixed blanking"
    if panel.stated_mode:
        source = f"from {video.edid.path}" if video.edid else "from the modeline"
    yield f"{t.refresh:.2f} Hz, at a pixel clock of {t.clock_mhz * panel.lanes:g} MHz ({source})"
    if has_range(panel):
        lowest = lowest_refresh(panel)
        longest_front = t.v_front + round(t.lines * (t.refresh / lowest - 1))
        yield (
            f"variable refresh from {lowest:.2f} Hz, with a front porch of up to "
            f"{longest_front:,} lines"
        )
        if t.refresh < 2 * lowest:
            yield "the range is under 2 to 1, so a source cannot reach it by repeating slow frames"
    for name, unit, active, front, sync, back, high in (
        ("line", "clocks", t.h_active, t.h_front, t.h_sync, t.h_back, t.hsync_high),
        ("frame", "lines", t.v_active, t.v_front, t.v_sync, t.v_back, t.vsync_high),
    ):
        yield (
            f"a {name} is {active + front + sync + back} {unit}: {active} active, front {front}, "
            f"sync {sync} (active {'high' if high else 'low'}), back {back}"
        )
    if panel.spare_lanes:
        yield f"a line's last beat holds {panel.lanes - panel.spare_lanes} of {panel.lanes} pixels"
    if others := [it for it in (video.edid.modes if video.edid else ()) if it != panel.stated_mode]:
        yield f"the EDID also has {', '.join(map(str, others))}"


def _clocks(survey: Survey) -> Iterator[str]:
    panel = survey.panel
    if survey.timing:
        pixels = _counted(panel.lanes, "pixel")
        yield f"video {survey.timing.clock_mhz:g} MHz, with {pixels} a clock"
    yield f"system {panel.host.clock_mhz:g} MHz"
    if demand := survey.demand:
        yield (
            f"memory {demand.clock_mhz:g} MHz, for {demand.megabytes_per_second:,.0f} MB/s each "
            f"way, answered within {demand.latency_ns:,} ns"
        )


def _core(survey: Survey) -> Iterator[str]:
    stages = [it.spec for it in survey.stages] if survey.stages else built_stages(survey.panel)
    yield ", ".join(spec.name for spec in stages)
    if survey.stages and (timing := survey.timing):
        latency, needs = survey.stages.latency, survey.stages.schedule()
        latency_ns = 1000 * latency / timing.clock_mhz
        yield f"the latency is {latency} clocks, which is {latency_ns:,.0f} ns"
        yield (
            f"the core needs {needs.line_clocks:,} of a line's {timing.line_clocks:,} clocks, and "
            f"{needs.blank_clocks:,} of the vertical blanking's {timing.blank_clocks:,}"
        )


def _leds(survey: Survey) -> Iterator[str]:
    panel, driver = survey.panel, survey.panel.driver
    if not (survey.driver and survey.timing):
        return
    mhz = panel.host.clock_mhz
    if driver.chip == "pwm":
        hertz = mhz * 1e6 / ((1 << driver.drive_bits) - 1)
        pins = _counted(pwm_outputs(panel), "pin")
        yield f"{pins} with PWM of {driver.drive_bits} bits at {hertz:,.0f} Hz"
    else:
        script = driver_script(panel)
        yield (
            f"{_counted(script.chains, 'chain')} of {script.chips} {driver.chip}, "
            f"{driver.drive_bits} bits, shifted at {script.sclk_mhz:.3g} MHz"
        )
        if ma := current_of(panel).ma:
            yield f"{ma:.3g} mA through an LED that is on"
    plan = ramp_plan(panel) if wants_ramp(panel) or driver.follow_raster else None
    updates = plan.updates if plan else 1
    yield f"{_counted(updates, 'update')} a frame, {updates * survey.timing.refresh:,.0f} a second"
    yield from strobe_facts(panel)
    yield from dimmer_facts(panel)


def _resources(survey: Survey) -> Iterator[str]:
    """The estimate, as a share of the named FPGA or else of the smallest one that holds it."""
    if not (used := survey.resources):
        return
    yield ", ".join(f"{count:,} {name}" for count, name in zip(used, RESOURCE_NAMES, strict=True))
    capacities = survey.family.capacities
    fitting = (name for name, capacity in capacities.items() if all(np.less_equal(used, capacity)))
    largest = max(capacities, key=capacities.__getitem__)
    device = survey.platform.device if survey.platform else next(fitting, largest)
    if capacity := capacities.get(device):
        shares = ", ".join(f"{share:.0%}" for share in np.divide(used, capacity))
        yield f"which is {shares} of {survey.family.article} {device}"
    yield "estimated without synthesis; the LUT count may be off by 10%"
    if survey.panel.frame_delay.enabled:
        yield "the frame delay is not included"


def _counted(count: int, thing: str) -> str:
    """A number with its noun, such as "1 pin" or "2 pins"."""
    return f"{count} {thing}" + "s" * (count != 1)
