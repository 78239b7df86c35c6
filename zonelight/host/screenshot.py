"""Reads a picture as the exact codes of a frame, for a CRC that must match the source's."""

from pathlib import Path

from ..sim.media.picture import stored_picture
from ..spec.errors import InputError
from ..spec.formats import Ints
from ..spec.panel import Panel


def read_screenshot(path: Path, panel: Panel) -> Ints:
    """A picture's stored codes, as (height, width, 3). Colour tags and orientation are ignored.

    Any scaling or blending would give another CRC than the source's, so it is refused. Samples of
    more bits than the video are cut to their top bits.
    """
    lcd, samples = panel.lcd, stored_picture(path).samples
    height, width, channels = samples.values.shape
    if (width, height) != (lcd.width, lcd.height):
        size = f"{lcd.width} x {lcd.height}"
        raise InputError(
            f"{path}: is {width} x {height}; a CRC needs the panel's own {size} pixels"
        )
    if samples.alpha is not None and samples.alpha.min() < samples.white:
        raise InputError(f"{path}: is transparent in places; save the frame as the source sends it")
    if channels == 4 or samples.values.dtype.kind == "f":
        raise InputError(f"{path}: does not hold whole RGB codes; save it as a PNG")
    if (bits := int(samples.white).bit_length()) < lcd.bits:
        raise InputError(f"{path}: has {bits} bits, but the video has {lcd.bits}; save it with 16")
    return (samples.values >> bits - lcd.bits).repeat(3 // channels, axis=2)
