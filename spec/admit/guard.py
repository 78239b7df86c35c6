"""The frame guard's counters."""

from collections.abc import Sequence

from ..blocks import BlockSpec, Member, Reading
from ..panel import Panel

COUNTER_BITS = 16


def _registers(panel: Panel) -> Sequence[Member]:
    return [
        Reading("lit", 1, "1 while frames are dimmed, 0 while they pass through."),
        Reading("frames", COUNTER_BITS, "Well-formed frames."),
        Reading("line_faults", COUNTER_BITS, "Frames with a short or a long line."),
        Reading("frame_faults", COUNTER_BITS, "Wrong frame lengths or syncs; losses of video."),
        Reading("rate_faults", COUNTER_BITS, "Frames with too little blanking."),
    ]


GUARD_BLOCK = BlockSpec(
    name="guard",
    doc="Checks the incoming video. Its counters wrap.",
    registers=_registers,
    base=0x0600,
    size=0x20,
    offsets={
        "lit": 0x00,
        "frames": 0x04,
        "line_faults": 0x08,
        "frame_faults": 0x0C,
        "rate_faults": 0x10,
    },
    since=1,
)
