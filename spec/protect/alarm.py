"""The registers of the alarm, which gathers the faults of protected regions for the host and a pin.

It runs on the system clock, so it also reports a stopped video clock, and outlasts a reset of the
video domain. See docs/theory/protection.md.
"""

from collections.abc import Sequence

from ..blocks import BlockSpec, Command, Member, Reading, Setting
from ..panel import Panel
from ..panel.sections.protect import MAX_REGIONS

FLAGS = {"mismatch": MAX_REGIONS, "frozen": MAX_REGIONS, "short": 1, "unchecked": 1, "reset": 1}
"""The fields of a word of flags, from the lowest bit, with their widths."""

FLAG_BITS = sum(FLAGS.values())

_MEANINGS = (
    *(f"region {n} has a wrong CRC" for n in range(MAX_REGIONS)),
    *(f"region {n} is frozen" for n in range(MAX_REGIONS)),
    "a power or heat limit leaves the regions short of light",
    "the video is lost or not yet checked",
    "the controller has been reset",
)


def flags_in_words(flags: int) -> list[str]:
    """What each set bit of a word of flags means."""
    return [meaning for bit, meaning in enumerate(_MEANINGS) if flags >> bit & 1]


def _registers(panel: Panel) -> Sequence[Member]:
    # With no host, nothing could release a pin that is held.
    holds = panel.protect.hold_fault and (panel.host.uart or panel.host.bus != "none")
    return [
        Reading(
            "present",
            FLAG_BITS,
            "The faults now. Bit n: region n has a wrong CRC. Bit 8 + n: it is frozen. Bit 16: the "
            "regions are short of light. Bit 17: the video is lost or not yet checked.",
        ),
        Reading(
            "latched",
            FLAG_BITS,
            "The same bits for every fault since it was last cleared. Bit 18: there was a reset.",
        ),
        Setting("seen", FLAG_BITS, 0, "The bits of `latched` that `clear` clears."),
        Command("clear", "Clears those bits, except for faults that are still present."),
        Setting("hold", 1, holds, "1 keeps the pin low while `latched` has a bit under 18."),
        Reading("fault", 1, "1 while the pin `alarm_fault_n` is low."),
    ]


ALARM_BLOCK = BlockSpec(
    name="alarm",
    doc="Reports the faults of the protected regions, and drives the fault pin.",
    registers=_registers,
    base=0x1F40,
    size=0x20,
    offsets={
        "present": 0x00,
        "latched": 0x04,
        "seen": 0x08,
        "clear": 0x0C,
        "hold": 0x10,
        "fault": 0x14,
    },
    since=3,
)
