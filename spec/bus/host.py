"""The registers of the controller itself, and the time-outs of its system clock domain."""

from collections.abc import Sequence
from math import ceil

from ..admit.frame_rate import has_range, longest_frame_s
from ..admit.guard import COUNTER_BITS
from ..blocks import BlockSpec, Command, Member, Reading, Setting
from ..panel import Panel
from ..timing import Timing, lowest_refresh

INDEX_BITS = 20
"""The width of `host.index`. The longest array is the histograms of the most zones and bins."""

MIN_BIT_CLOCKS = 4
_BAUD_TOLERANCE = 0.02
_ROUND_TRIP = 24
"""Clocks of each domain within which the video side answers the system side."""

_HEARTBEAT = 4
"""Clocks of each domain within which one word crosses between them."""

_SLOWEST_VIDEO = 4
"""A video clock this many times slower than the panel file says still counts as running."""

_SHORTER_BLANKING = 4 / 3
"""A mode at the lowest rate may have this many times fewer clocks in a frame than the panel's."""


def _host_registers(panel: Panel) -> Sequence[Member]:
    """These are the same in every design, so that a host can find out what it is talking to."""
    return [
        Reading("id", 32, "0x5A4F4E45, which is `ZONE` in ASCII."),
        Reading("map_version", 8, "Changes if a register moves or changes its meaning."),
        Reading("fingerprint", 32, "A checksum of the geometry and of map 1's registers."),
        Reading("blocks", 32, "Bit n is set if map 1's block at address 256 n is built in."),
        Reading("width", 16, "Pixels per line."),
        Reading("height", 16, "Lines."),
        Reading("columns", 16, "Zones across."),
        Reading("rows", 16, "Zones down."),
        Reading("colours", 2, "LEDs per zone."),
        Reading("bits", 4, "Bits per colour of the video."),
        Reading("lanes", max(3, panel.lanes.bit_length()), "Pixels per clock; 8 take 4 bits."),
        Setting("index", INDEX_BITS, 0, "The entry of a table or array that the bus reaches."),
        Command("apply", "Hands all video settings to the core, for its next frame boundary."),
        Reading("pending", 1, "1 from `apply` until the core has taken the settings."),
        Reading("uart_errors", COUNTER_BITS, "Bad or unfinished UART requests. It wraps."),
        Reading("latest_map", 8, "2, in every design that has map 2's registers.", since=2),
        Reading("latest_fingerprint", 32, "As `fingerprint`, of maps 1 and 2.", since=2),
        Reading("latest_blocks", 32, "As `blocks`, of maps 1 and 2.", since=2),
        Reading("fingerprint_3", 32, "As `fingerprint`, of maps 1 to 3.", since=3),
    ]


HOST_BLOCK = BlockSpec(
    name="host",
    doc="Identifies the design, selects entries of arrays, and applies settings.",
    registers=_host_registers,
    base=0x0000,
    size=0xE0,
    offsets={
        "id": 0x00,
        "map_version": 0x04,
        "fingerprint": 0x08,
        "blocks": 0x0C,
        "width": 0x10,
        "height": 0x14,
        "columns": 0x18,
        "rows": 0x1C,
        "colours": 0x20,
        "bits": 0x24,
        "lanes": 0x28,
        "index": 0x2C,
        "apply": 0x30,
        "pending": 0x34,
        "uart_errors": 0x38,
        "latest_map": 0xA0,
        "latest_fingerprint": 0xA4,
        "latest_blocks": 0xA8,
        "fingerprint_3": 0xC0,
    },
    since=1,
)


def silence_ms(panel: Panel, timing: Timing) -> int:
    given, lowest = panel.host.silence_ms, lowest_refresh(panel)
    if given and has_range(panel):
        blanking_ms = 1000 * (
            longest_frame_s(panel) - timing.v_active / timing.lines / timing.refresh
        )
        if given < blanking_ms:
            panel.refuse(
                "host.silence_ms",
                f"{given} is shorter than the blanking at {lowest:.4g} Hz; "
                f"allowed: 0, or {ceil(blanking_ms)} or more",
            )
    return ceil(4000 / lowest) if given is None else given


def _watchdog_registers(panel: Panel, timing: Timing) -> Sequence[Member]:
    return [
        Reading("stopped", 1, "The video clock stands still, or its domain is in reset."),
        Reading("silent", 1, "No pixels are arriving."),
        Reading("stops", COUNTER_BITS, "Times that the video clock has stopped."),
        Reading("silences", COUNTER_BITS, "Times that the source has fallen silent."),
        Reading("resets", COUNTER_BITS, "Resets of the video domain after it first ran."),
        Reading("port_faults", COUNTER_BITS, "Faults that the video port has reported."),
        Setting(
            "silence_ms",
            12,
            silence_ms(panel, timing),
            "Time without a pixel that counts as silence; 0 is never.",
        ),
    ]


WATCHDOG_BLOCK = BlockSpec(
    name="watchdog",
    doc="Watches the video from the system clock. Its counters wrap.",
    registers=_watchdog_registers,
    base=0x0100,
    size=0x20,
    offsets={
        "stopped": 0x00,
        "silent": 0x04,
        "stops": 0x08,
        "silences": 0x0C,
        "resets": 0x10,
        "port_faults": 0x14,
        "silence_ms": 0x18,
    },
    since=1,
)


def _wiring_registers(panel: Panel) -> Sequence[Member]:
    return [
        Setting("enable", 1, 0, "1 takes the LEDs from the video and turns them off."),
        Setting("on", 1, 0, "1 then lights the chosen LED fully."),
        Setting("zone", max(1, (panel.zones - 1).bit_length()), 0, "In raster order."),
        Setting("colour", 2, 0, "For RGB LEDs: 0 red, 1 green, 2 blue."),
    ]


WIRING_BLOCK = BlockSpec(
    name="wiring",
    doc="Lights one LED alone, to check the wiring. A running calibration goes first.",
    registers=_wiring_registers,
    base=0x0200,
    size=0x20,
    offsets={"enable": 0x00, "on": 0x04, "zone": 0x08, "colour": 0x0C},
    since=1,
)


def video_timeout(panel: Panel, timing: Timing) -> int:
    """System clocks without an answer from the video side that mean its clock has stopped."""
    slowest = max(_SLOWEST_VIDEO, _SHORTER_BLANKING * timing.refresh / lowest_refresh(panel))
    return ceil(_ROUND_TRIP * (1 + slowest * panel.host.clock_mhz / timing.clock_mhz))


def heartbeat_clocks(panel: Panel, timing: Timing) -> int:
    """System clocks within which a video side that runs sends its next sign of life."""
    return ceil(_HEARTBEAT * (1 + panel.host.clock_mhz / timing.clock_mhz))


def bit_clocks(panel: Panel) -> int:
    """System clocks per bit of the UART."""
    hertz, baud = panel.host.clock_mhz * 1e6, panel.host.baud
    clocks = max(MIN_BIT_CLOCKS, round(hertz / baud))
    if abs(hertz / clocks / baud - 1) > _BAUD_TOLERANCE:
        panel.refuse(
            "host.baud",
            f"{baud} cannot be made from {panel.host.clock_mhz:g} MHz within "
            f"{_BAUD_TOLERANCE:.0%}; the nearest rate is {hertz / clocks:.0f}",
        )
    return clocks


def quiet_clocks(panel: Panel) -> int:
    """System clocks without a byte after which the UART expects a new request."""
    clocks = ceil(panel.host.timeout_ms * panel.host.clock_mhz * 1000)
    if clocks < 20 * bit_clocks(panel):
        panel.refuse("host.timeout_ms", f"is shorter than two bytes at {panel.host.baud} baud")
    return clocks
