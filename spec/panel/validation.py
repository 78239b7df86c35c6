"""Refuses panel files whose keys are each allowed, but contradict each other.

These checks run whenever a `Panel` is made. A check that concerns only one stage is in that stage's
own specification.
"""

from typing import TYPE_CHECKING

from .sections.display import HDR_CURVES, MAX_ZONES
from .sections.protect import Region

if TYPE_CHECKING:
    from .description import Panel


def check_zones(panel: "Panel", min_width: int, min_height: int) -> None:
    """Refuse too many zones, or zones that are under the given sizes in pixels."""
    lcd, backlight = panel.lcd, panel.backlight
    if panel.zones > MAX_ZONES:
        panel.refuse("backlight.rows", f"{panel.zones} zones are over the limit of {MAX_ZONES}")
    for name, zones, pixels, min_pixels in (
        ("columns", backlight.columns, lcd.width, min_width),
        ("rows", backlight.rows, lcd.height, min_height),
    ):
        if zones * min_pixels > pixels:
            panel.refuse(
                f"backlight.{name}",
                f"{zones} zones over {pixels} pixels are under {min_pixels} pixels each; "
                f"allowed: at most {pixels // min_pixels}",
            )


def check_optics(panel: "Panel") -> None:
    """Refuse zones that do not suit the layout, PSF keys that cannot act, and swapped sizes."""
    lcd, backlight = panel.lcd, panel.backlight
    condition = f'when backlight.layout is "{backlight.layout}"'
    for name, zones, leds, spans_light_guide in (
        ("rows", backlight.rows, backlight.leds_per_zone[0], backlight.lit_from_end),
        ("columns", backlight.columns, backlight.leds_per_zone[1], backlight.lit_from_side),
    ):
        # In the direction in which edge light travels, there is one zone for each lit edge.
        if spans_light_guide and zones != backlight.lit_edges:
            panel.refuse(f"backlight.{name}", f"must be {backlight.lit_edges} {condition}")
        if spans_light_guide and leds != 1:
            panel.refuse("backlight.leds_per_zone", f"its {name} must be 1 {condition}")
    if backlight.spread_shape != "lambertian" and (backlight.lit_edges or backlight.spread):
        panel.refuse("backlight.spread_shape", "is for a direct-lit panel with no spread file")
    if backlight.spread_step and not backlight.spread:
        panel.refuse("backlight.spread_step", "needs backlight.spread")
    _check_shape(panel)
    if lcd.width_mm and lcd.height_mm:
        pixel_width, pixel_height = lcd.width_mm / lcd.width, lcd.height_mm / lcd.height
        if not 2 / 3 <= pixel_width / pixel_height <= 3 / 2:
            pixel = f"{pixel_width:.3g} x {pixel_height:.3g} mm"
            cause = f"gives pixels of {pixel}; are the two sizes swapped?"
            panel.refuse("panel.height_mm", cause)


def _check_shape(panel: "Panel") -> None:
    """Refuse a stagger that cannot apply, and masks that do not fit the panel."""
    lcd, backlight = panel.lcd, panel.backlight
    if backlight.stagger and backlight.lit_from_side:
        cause = f'cannot move LEDs off their edge, when backlight.layout is "{backlight.layout}"'
        panel.refuse("backlight.stagger", cause)
    if absent := backlight.absent:
        meaning = "for backlight.absent, a 1 or a 0 at each of the backlight's places"
        absent.require_shape(backlight.rows, backlight.columns, meaning)
        known = (absent.values == 0) | (absent.values == 1)
        absent.require(known, "is not allowed; write 1 where there is no LED, and 0 elsewhere")
        if absent.values.all():
            cause = f"{absent.path} leaves no LED; write 0 where there is one"
            panel.refuse("backlight.absent", cause)
    if (outline := lcd.outline) and (outline.width, outline.height) != (lcd.width, lcd.height):
        sizes = f"{outline.width} x {outline.height} pixels, but the panel has"
        panel.refuse("panel.outline", f"{outline.path} has {sizes} {lcd.width} x {lcd.height}")


def check_colour(panel: "Panel") -> None:
    """Refuse HDR on a panel that cannot show it, and an LED colour matrix that cannot apply."""
    lcd, video = panel.lcd, panel.video
    hdr_key = "video.transfer" if video.transfer in HDR_CURVES else "video.white_nits"
    if panel.hdr and not lcd.peak_nits:
        panel.refuse(hdr_key, "HDR is in absolute luminance, so it needs panel.peak_nits")
    if panel.hdr and lcd.bits != 10:
        cause = "HDR needs panel.bits = 10; give the LCD's depth as panel.output_bits"
        panel.refuse(hdr_key, cause)
    if panel.hdr and panel.peak < 50:
        panel.refuse("panel.peak_nits", f"is {panel.peak:g}; HDR needs at least 50")
    if video.white_nits and video.white_nits > panel.peak:
        panel.refuse("video.white_nits", f"is over panel.peak_nits, which is {panel.peak:g}")
    if panel.converts and panel.backlight.matrix:
        cause = "would convert the colours twice; give the LEDs' colours as panel.primaries"
        panel.refuse("backlight.matrix", cause)
    if panel.backlight.matrix and panel.colours == 1:
        panel.refuse("backlight.matrix", 'needs backlight.leds = "rgb"')


def region_fault(panel: "Panel", region: Region) -> str | None:
    """Why this rectangle cannot be a protected region, or None if it can."""
    lcd = panel.lcd
    if not (region.width and region.height):
        return "is empty; a region is [x, y, width, height]"
    if region.x + region.width > lcd.width or region.y + region.height > lcd.height:
        return f"does not lie within the panel's {lcd.width} x {lcd.height} pixels"
    if lcd.outline and (hidden := int((~lcd.outline.visible[region.pixels]).sum())):
        return f"has {hidden} of its {region.width * region.height} pixels outside panel.outline"
    return None


def check_regions(panel: "Panel") -> None:
    """Refuse a region that cannot be seen whole, and lists that do not go with the regions."""
    section = panel.protect
    for number, region in enumerate(section.rectangles):
        if cause := region_fault(panel, region):
            panel.refuse("protect.regions", f"region {number}, {region}, {cause}")
    for name, values in (("crcs", section.crcs), ("frozen_frames", section.frozen_frames)):
        if values and len(values) != len(section.regions):
            cause = f"has {len(values)}, but protect.regions has {len(section.regions)}"
            panel.refuse(f"protect.{name}", f"needs one value for each region; it {cause}")
