"""The payloads and signatures that connect the stages.

A *flow* is a valid-only stream: it has `valid` and no `ready`, so it cannot be stalled.
"""

from typing import Any

from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec.admit.frame_rate import PORTION, has_range, span_bits
from ..spec.blocks import Block, Reading, Setting, Table
from ..spec.formats import DUTY, FACTOR, RATE, STOPS
from ..spec.grid import sub_area_grid
from ..spec.leds.steps import GAIN, step_plan
from ..spec.measure.near_black import CODE_BITS, max_subpixels
from ..spec.measure.need import FRAMES_BITS
from ..spec.measure.prediction import SIZE_BITS, black_bits
from ..spec.measure.statistics import MAX_HIGHLIGHT_PIXELS
from ..spec.panel import Panel

LINE_GAP = 8
"""The idle clocks that the core needs between the last beat of a line and the first of the next."""

TARGET_LEAD = 2
"""The colour stage outputs a pixel's target light this many clocks before the pixel's codes."""

READING_CLOCKS = 6
"""An array reading's `data` is valid this many clocks after its `addr`, at the latest."""

SCENE = data.StructLayout(
    {"age": FRAMES_BITS} | dict.fromkeys(("new_shot", "blank", "moves", "settled"), 1)
)
"""The level filter's summary of the last whole frame. The model's `Scene` explains the fields."""

PACE = data.StructLayout({"predicted": 1, "extra_rate": RATE.bits})
"""The predictor's advice to the temporal filter on how fast the duties should follow.

`predicted` is set if the last frame was measured in mode `optimal`. `extra_rate` is then the RATE
to add to `temporal.calm`, and is otherwise 0.
"""


def pixels(panel: Panel, bits: int | None = None) -> data.ArrayLayout:
    """One beat's codes, indexed `[lane][colour]`, with the leftmost pixel and red first.

    The codes have the video's bit depth, unless `bits` gives another.
    """
    return data.ArrayLayout(data.ArrayLayout(bits or panel.lcd.bits, 3), panel.lanes)


def stops(panel: Panel, colours: int = 3) -> data.ArrayLayout:
    """One beat's luminances in STOPS, indexed `[lane][colour]`."""
    return data.ArrayLayout(data.ArrayLayout(STOPS.bits, colours), panel.lanes)


def beat(panel: Panel, bits: int | None = None) -> data.StructLayout:
    """One clock of video. The syncs travel with the pixels, so no delay can misalign them."""
    return data.StructLayout(
        {
            "pixels": pixels(panel, bits),
            "valid": 1,
            "first": 1,  # the first beat of a frame
            "last": 1,  # the last beat of a line
            "hsync": 1,
            "vsync": 1,
        }
    )


def lcd_beat(panel: Panel) -> data.StructLayout:
    """A beat as it leaves the core, at the LCD's bit depth."""
    return beat(panel, panel.output_bits)


def elapsed(panel: Panel) -> data.StructLayout:
    """The time that a frame's step stands for, on a panel with a range. See `Elapsed`."""
    return data.StructLayout({"span": span_bits(panel), "portion": PORTION.bits})


def time_port(panel: Panel) -> dict[str, wiring.Member]:
    """The member `elapsed` for a component that counts time, if the panel has a range."""
    return {"elapsed": In(elapsed(panel))} if has_range(panel) else {}


def flow(payload: ShapeLike) -> stream.Signature:
    """A valid-only stream. The receiver cannot stall it, and it may have gaps anywhere."""
    return stream.Signature(payload, always_ready=True)


def zone_flow(panel: Panel, bits: int = DUTY.bits) -> stream.Signature:
    """One value per LED colour, for every zone in raster order, once per frame."""
    return flow(data.ArrayLayout(bits, panel.colours))


def zone_counts(panel: Panel, area: int) -> data.StructLayout:
    """The pixel counts of one zone, which has at most `area` pixels."""
    count = range(area + 1)
    return data.StructLayout(
        {
            "dark": count,
            "middle": count,
            "bright": count,
            # Entry n counts the pixels at or above bin edge n: a cumulative histogram.
            "above": data.ArrayLayout(count, len(panel.statistics.bin_edges)),
        }
    )


def led_output(panel: Panel) -> data.StructLayout:
    """A new measurement of one LED's full output, as a FACTOR."""
    return data.StructLayout(
        {"zone": range(panel.zones), "colour": range(panel.colours), "output": FACTOR.bits}
    )


def led_override(panel: Panel) -> data.StructLayout:
    """Direct control of the LEDs.

    While `enable` is set, every LED is dark, except that `on` drives the LED at `zone` and `colour`
    fully.
    """
    return data.StructLayout(
        {"enable": 1, "on": 1, "zone": range(panel.zones), "colour": range(panel.colours)}
    )


def table_write(table: Table) -> wiring.Signature:
    """The write port of a table, as the register file drives it."""
    return wiring.Signature(
        {
            "addr": Out(range(table.depth)),
            "data": Out(Shape(table.bits, table.signed)),
            "en": Out(1),
        }
    )


def window(depth: int, shape: ShapeLike) -> wiring.Signature:
    """A read port into another component's memory, as the reader sees it."""
    return wiring.Signature({"addr": Out(range(depth)), "data": In(shape)})


def drive_store(panel: Panel) -> wiring.Signature:
    """A read port into a RAM that holds the drive codes of every zone."""
    return window(panel.zones, data.ArrayLayout(panel.driver.drive_bits, panel.colours))


def led_scale(panel: Panel) -> data.StructLayout:
    """The dimmer's `Scale` on a set of drive codes. It has no bits on a panel without a dimmer."""
    halvings = step_plan(panel).most_halvings.bit_length()
    return data.StructLayout({"halvings": halvings, "gain": GAIN.bits * panel.dims})


def ram_port(panel: Panel) -> wiring.Signature:
    """Both ports of another stage's RAM with one word per zone, as their user sees them.

    The members are those of a `Ram`.
    """
    zone, word = range(panel.zones), data.ArrayLayout(panel.driver.drive_bits, panel.colours)
    members = {"write_addr": Out(zone), "write_data": Out(word), "write_en": Out(1)}
    return wiring.Signature(members | {"read_addr": Out(zone), "read_data": In(word)})


def control(block: Block) -> wiring.Signature:
    """A block's registers, as the register file sees them.

    If the port is left unconnected, the settings hold the panel file's values.
    """
    members = {}
    for member in block.members:
        if isinstance(member, Setting):
            members[member.name] = Out(Shape(member.bits, member.signed), init=member.value)
        elif isinstance(member, Table):
            members[member.name] = Out(table_write(member))
        elif isinstance(member, Reading) and member.depth is None:
            members[member.name] = In(member.bits)
        elif isinstance(member, Reading):
            members[member.name] = Out(window(member.depth or 0, member.bits))
        else:
            members[member.name] = Out(1)  # a command: high for one clock
    return wiring.Signature(members)


def members_of(interface: Any) -> dict[str, Any]:
    """An interface's members by name, for a signature whose names are known only at run time."""
    return {name: getattr(interface, name) for name in interface.signature.members}


def per_colour(panel: Panel, **fields: ShapeLike) -> stream.Signature:
    """A flow with one struct per LED colour, for every sub-area in raster order, once per frame."""
    return flow(data.ArrayLayout(data.StructLayout(fields), panel.colours))


def sub_area_flow(panel: Panel) -> stream.Signature:
    """The statistics of each sub-area, as in the model's `SubAreas`.

    They are its level, its highlight pixels and its black pixels. HDR adds the number of its
    near-black sub-pixels, and the total of their codes.
    """
    area, near_black_count = int(sub_area_grid(panel).areas.max()), max_subpixels(panel)
    counts = {"highlight_pixels": range(MAX_HIGHLIGHT_PIXELS + 1), "black": range(area + 1)}
    if panel.hdr:
        counts |= {
            "near_black_count": range(near_black_count + 1),
            "near_black_total": range(near_black_count << CODE_BITS),
        }
    return per_colour(panel, level=panel.lcd.bits, **counts)


def needs_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's filtered `level` and its highlight `flood`, as in the model's `Needs`."""
    return per_colour(panel, level=panel.lcd.bits, flood=panel.lcd.bits)


def filtered_flow(panel: Panel) -> stream.Signature:
    """The level filter's output to the predictor, as in the model's `Needs`.

    `previous` has only the top 8 bits of the previous frame's level.
    """
    return per_colour(panel, level=panel.lcd.bits, previous=8, held=1)


def target_layout(panel: Panel) -> data.StructLayout:
    """What the solver is to light in one colour of one sub-area, as in the model's `Target`."""
    return data.StructLayout(
        {"level": panel.lcd.bits, "size": SIZE_BITS, "black": black_bits(panel)}
    )


def target_store(panel: Panel) -> wiring.Signature:
    """A read port for the latest target of any sub-area, with the latency of a RAM."""
    return window(sub_area_grid(panel).cells, data.ArrayLayout(target_layout(panel), panel.colours))


def target_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's target, as it is stored. If `unchanged` is set, the old target stays."""
    return per_colour(panel, **target_layout(panel).members, unchanged=1)


def request_flow(panel: Panel) -> stream.Signature:
    """The levels that the pattern stage is to light in each sub-area.

    `wide` is lit by the sub-area's whole lighting pattern, and `home` by its own zone's LED alone.
    """
    return per_colour(panel, wide=panel.lcd.bits, home=panel.lcd.bits)
