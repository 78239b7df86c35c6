"""The payloads and signatures through which stages meet."""

from typing import Any

from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..spec.blocks import Block, Reading, Setting, Table
from ..spec.formats import DUTY, FACTOR, RATE, STOPS
from ..spec.grid import sub_area_grid
from ..spec.measure.near_black import CODE_BITS, max_subpixels
from ..spec.measure.need import FRAMES_BITS
from ..spec.measure.prediction import SIZE_BITS, black_bits
from ..spec.measure.statistics import MAX_HIGHLIGHT_PIXELS
from ..spec.panel import Panel

LINE_GAP = 8
"""Idle clocks that the core needs between one line's last beat and the next line's first."""

WANTED_LEAD = 2
"""The colour stage gives a pixel's light this many clocks before its codes."""

READING_CLOCKS = 6
"""An array reading's `data` is valid this many clocks after its `addr`, at the latest."""

SCENE = data.StructLayout(
    {"age": FRAMES_BITS} | dict.fromkeys(("new_shot", "blank", "moves", "settled"), 1)
)
"""What the last frame was like as a whole; see the model's `Scene`."""

PACE = data.StructLayout({"predicted": 1, "extra_rate": RATE.bits})
"""The last frame was lit by the predictor, and the RATE that this adds to `calm`, or 0."""


def pixels(panel: Panel, bits: int | None = None) -> data.ArrayLayout:
    """One beat's codes, indexed `[lane][colour]`: leftmost pixel first; red, green, blue.

    They have the video's depth, unless `bits` gives another.
    """
    return data.ArrayLayout(data.ArrayLayout(bits or panel.lcd.bits, 3), panel.lanes)


def stops(panel: Panel, colours: int = 3) -> data.ArrayLayout:
    """One beat's luminances in STOPS, indexed `[lane][colour]`."""
    return data.ArrayLayout(data.ArrayLayout(STOPS.bits, colours), panel.lanes)


def beat(panel: Panel, bits: int | None = None) -> data.StructLayout:
    """One clock of video. The syncs are only carried along, so a delay cannot misalign them."""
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
    """A beat as it leaves the core."""
    return beat(panel, panel.output_bits)


def flow(payload: ShapeLike) -> stream.Signature:
    """A stream that cannot be held up. It may have gaps anywhere."""
    return stream.Signature(payload, always_ready=True)


def zone_flow(panel: Panel, bits: int = DUTY.bits) -> stream.Signature:
    """One value per LED colour, for every zone in raster order, once per frame."""
    return flow(data.ArrayLayout(bits, panel.colours))


def zone_counts(panel: Panel, area: int) -> data.StructLayout:
    """What is counted in a zone of at most `area` pixels."""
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
    """While `enable` is set every LED is dark, except that `on` lights the named one fully."""
    return data.StructLayout(
        {"enable": 1, "on": 1, "zone": range(panel.zones), "colour": range(panel.colours)}
    )


def table_write(table: Table) -> wiring.Signature:
    return wiring.Signature(
        {
            "addr": Out(range(table.depth)),
            "data": Out(Shape(table.bits, table.signed)),
            "en": Out(1),
        }
    )


def window(depth: int, shape: ShapeLike) -> wiring.Signature:
    """Another's memory, as its reader sees it."""
    return wiring.Signature({"addr": Out(range(depth)), "data": In(shape)})


def drive_store(panel: Panel) -> wiring.Signature:
    """Reading any zone's drive codes from the RAM that has a set of them."""
    return window(panel.zones, data.ArrayLayout(panel.driver.drive_bits, panel.colours))


def ram_port(panel: Panel) -> wiring.Signature:
    """Another stage's RAM of zones, as its borrower sees it. The members are those of a `Ram`."""
    zone, word = range(panel.zones), data.ArrayLayout(panel.driver.drive_bits, panel.colours)
    members = {"write_addr": Out(zone), "write_data": Out(word), "write_en": Out(1)}
    return wiring.Signature(members | {"read_addr": Out(zone), "read_data": In(word)})


def control(block: Block) -> wiring.Signature:
    """A block as the register file sees it. Left unconnected, it holds the panel file's values."""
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
    """The members of an interface whose signature was made from a list, such as that of blocks."""
    return {name: getattr(interface, name) for name in interface.signature.members}


def per_colour(panel: Panel, **fields: ShapeLike) -> stream.Signature:
    """A struct for each LED colour, for every sub-area in raster order, once per frame."""
    return flow(data.ArrayLayout(data.StructLayout(fields), panel.colours))


def sub_area_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's level, the pixels near that level, its black ones, and with HDR its shade."""
    area, near_black_count = int(sub_area_grid(panel).areas.max()), max_subpixels(panel)
    counts = {"highlight_pixels": range(MAX_HIGHLIGHT_PIXELS + 1), "black": range(area + 1)}
    if panel.hdr:
        counts |= {
            "near_black_count": range(near_black_count + 1),
            "near_black_total": range(near_black_count << CODE_BITS),
        }
    return per_colour(panel, level=panel.lcd.bits, **counts)


def needs_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's `level` and `flood`; see the model's `Needs`."""
    return per_colour(panel, level=panel.lcd.bits, flood=panel.lcd.bits)


def filtered_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's `level`, `kept`, and the top 8 bits of `before`; see the model's `Needs`."""
    return per_colour(panel, level=panel.lcd.bits, previous=8, held=1)


def target_layout(panel: Panel) -> data.StructLayout:
    """What the solver is to light in a sub-area, in one colour."""
    return data.StructLayout(
        {"level": panel.lcd.bits, "size": SIZE_BITS, "black": black_bits(panel)}
    )


def target_store(panel: Panel) -> wiring.Signature:
    """Reading the latest problem of any sub-area, as from a RAM."""
    return window(sub_area_grid(panel).cells, data.ArrayLayout(target_layout(panel), panel.colours))


def target_flow(panel: Panel) -> stream.Signature:
    """Each sub-area's `problem`, as it is stored. Where `kept`, the last one still holds."""
    return per_colour(panel, **target_layout(panel).members, unchanged=1)


def request_flow(panel: Panel) -> stream.Signature:
    """The codes to light in each sub-area: by its whole pattern, and by its own zone's LED."""
    return per_colour(panel, wide=panel.lcd.bits, home=panel.lcd.bits)
