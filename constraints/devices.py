"""What the FPGAs hold, and the video clocks that builds have reached on them."""

from .budget import RATED, Resources

_ECP5 = {
    "12F": RATED["LFE5U-12F"],
    "25F": Resources(lut=24_288, ff=24_288, bram=56, dsp=28),
    "45F": Resources(lut=43_848, ff=43_848, bram=108, dsp=72),
    "85F": Resources(lut=83_640, ff=83_640, bram=208, dsp=156),
}

ECP5_DEVICES = {f"LFE5U-{size}": holds for size, holds in _ECP5.items()}
"""From the smallest."""

CAPACITIES = {
    **{f"LFE5{kind}-{size}": _ECP5[size] for kind in ("U", "UM", "UM5G") for size in _ECP5},
    "iCE40UP5K": Resources(lut=5_280, ff=5_280, bram=30, dsp=8),
    **dict.fromkeys(("GW2A-18", "GW2A-18C"), Resources(lut=20_736, ff=15_552, bram=46, dsp=48)),
}

USUAL_MHZ = {"6": 120, "7": 135, "8": 155, "": 45}
"""By an ECP5's speed grade, or for an iCE40: a little under what builds have reached.

Grade 7 has not been built, and is put between its neighbours.
"""

GOWIN_MHZ = 65
"""The same for a GW2A-18, as docs/reference/gowin.md shows it."""

GOWIN_FLIP_FLOPS = 11_500
"""Nine tenths of its sites for them, less those that carry chains and LUT RAM usually take."""
