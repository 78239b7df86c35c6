"""The panel file's keys for the frame delay and its memory."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key

PAGE_BITS = 12
"""No AXI burst may cross from one page of 4 KB into the next."""

_ADDRESS_BITS = PAGE_BITS + 32


@dataclass(frozen=True)
class FrameDelaySection:
    """Look-ahead from one video input: the exported core keeps a frame in AXI4 memory."""

    enabled: bool = key(False, Flag(), "Build the delay in. It implies `video.look_ahead`.")
    run: bool = key(True, Flag(), "Use the memory from reset. If false, a host has to start it.")
    base: int = key(
        0, Whole(0, (1 << _ADDRESS_BITS) - 1), "The memory's first address; a multiple of 4096."
    )
    address_bits: int = key(32, Whole(16, _ADDRESS_BITS), "Width of the port's addresses.")
    data_bits: int | None = key(
        None, Choice(32, 64, 128, 256, 512), "Width of the port's words; 64 per pixel of a beat."
    )
    burst_words: int = key(16, Choice(4, 8, 16, 32, 64, 128, 256), "The length of every burst.")
    fifo_words: int = key(
        512,
        Choice(32, 64, 128, 256, 512, 1024, 2048, 4096),
        "Depth of the read and the write FIFO, which sets the latency that the memory may have.",
    )
    clock_mhz: float | None = key(
        None, Real(0.1, 1000), "The port's clock; as fast as the video's."
    )
    retry_frames: int = key(
        120, Whole(1, 65535), "Frames in a row that a memory which failed must get right again."
    )
