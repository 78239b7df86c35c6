"""The section `[frame_delay]`, which describes the frame delay and its external memory."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key

PAGE_BITS = 12
"""The address bits within a 4 KB page. An AXI burst must not cross a page boundary."""

_ADDRESS_BITS = PAGE_BITS + 32


@dataclass(frozen=True)
class FrameDelaySection:
    """Look-ahead from a single video input: the exported core stores one frame in AXI4 memory."""

    enabled: bool = key(False, Flag(), "Build the frame delay in. This implies `video.look_ahead`.")
    run: bool = key(
        True, Flag(), "Use the memory from reset. If false, a host must start the delay."
    )
    base: int = key(
        0,
        Whole(0, (1 << _ADDRESS_BITS) - 1),
        "First address of the frame buffer; a multiple of 4096.",
    )
    address_bits: int = key(32, Whole(16, _ADDRESS_BITS), "Address width of the AXI port.")
    data_bits: int | None = key(
        None,
        Choice(32, 64, 128, 256, 512),
        "Data width of the AXI port. Default: 64 per pixel of a beat.",
    )
    burst_words: int = key(16, Choice(4, 8, 16, 32, 64, 128, 256), "Length of every burst.")
    fifo_words: int = key(
        512,
        Choice(32, 64, 128, 256, 512, 1024, 2048, 4096),
        "Depth of the read and write FIFOs, which sets the memory latency that is tolerated.",
    )
    clock_mhz: float | None = key(
        None, Real(0.1, 1000), "Clock of the AXI port. Default: the video clock's frequency."
    )
    retry_frames: int = key(
        120,
        Whole(1, 65535),
        "Consecutive good frames after which a memory that failed is used again.",
    )
