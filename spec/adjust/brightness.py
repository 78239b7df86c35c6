"""The specification of the brightness stage, which dims the whole picture with the backlight.

The stage multiplies every duty by one register, `brightness.white`. With 0.5 in that register the
LEDs give half their light and the LCD's codes stay as they are, so the picture keeps its contrast.
On a panel with a dimmer (dimmer.py), that register is the dimmer's target, and the dimmer gives the
factor.

This is the simplest stage, and a good one to copy. Like every stage, it has three files:

- spec/adjust/brightness.py declares the stage and its registers.
- golden_model/adjust/brightness.py defines its result, bit for bit.
- rtl/adjust/brightness.py computes the same result in hardware.
"""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import FACTOR
from ..panel import Panel
from ..stage import Path, StageSpec, State
from .dimmer import FINE_BITS, file_brightness


def _registers(panel: Panel) -> Sequence[Member]:
    """The stage's registers, with the values after reset that the panel file gives them."""
    # LED correction may hold white below full duty, so that it can raise a weak LED's neighbours.
    white = int(FACTOR.encode(panel.backlight.brightness * panel.correction.headroom))
    return [
        Setting(
            name="white",
            bits=FACTOR.bits,
            value=file_brightness(panel) >> FINE_BITS if panel.dims else white,
            doc="The factor on every duty, and so the duty of white, as a FACTOR.",
        )
    ]


def _evidence(panel: Panel) -> Evidence:
    """How the check before a bitstream makes the stage act, and sees that it has acted.

    At full brightness the stage changes nothing, and RTL without it would still match the model.
    So the check sets the factor to 7/8. The stage's output, which is the tap `brightness`, must
    then differ from the output with the neutral factor of 1.
    """
    return Evidence(
        settings={"brightness.white": FACTOR.one * 7 // 8},
        effects={"the scale": Differs(tap="brightness", neutral={"brightness.white": FACTOR.one})},
    )


BRIGHTNESS_STAGE = StageSpec(
    name="brightness",
    doc="Sets the brightness of the whole picture by scaling every duty.",
    registers=_registers,
    # Host programs rely on these byte addresses, so they never change once they are released.
    base=0x1400,
    size=0x20,
    offsets={"white": 0x00},
    since=1,  # the version of the register map that first had this block
    path=Path.DUTY,  # duties go in and come out, once per frame
    state=State.NONE,  # nothing is carried from one frame to the next
    evidence=_evidence,
)
