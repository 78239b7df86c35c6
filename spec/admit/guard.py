"""The frame guard's counters."""

from ..blocks import Block, Reading

COUNTER_BITS = 16


def guard_block() -> Block:
    return Block(
        "guard",
        "Checks the incoming video. Its counters wrap.",
        [
            Reading("lit", 1, "1 while frames are dimmed, 0 while they pass through."),
            Reading("frames", COUNTER_BITS, "Well-formed frames."),
            Reading("line_faults", COUNTER_BITS, "Frames with a short or a long line."),
            Reading("frame_faults", COUNTER_BITS, "Wrong frame lengths or syncs; losses of video."),
            Reading("rate_faults", COUNTER_BITS, "Frames with too little blanking."),
        ],
    )
