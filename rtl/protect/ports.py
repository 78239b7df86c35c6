"""The payloads and signatures by which the other stages learn of the protected regions."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY
from ...spec.panel import Panel
from ...spec.protect.protect import coordinate_bits
from ..ports import window


def region_edges(panel: Panel) -> data.ArrayLayout:
    """Each region's edges in pixels. `right` and `bottom` lie just outside it.

    `on` is set if it holds a pixel of the picture.
    """
    down, across = coordinate_bits(panel)
    edges = {"left": across, "right": across + 1, "top": down, "bottom": down + 1, "on": 1}
    return data.ArrayLayout(data.StructLayout(edges), len(panel.protect.regions))


def reserve_port(panel: Panel) -> wiring.Signature:
    """The light that the power stage is to serve first, as in the model's `Reserve`.

    `lamps` reads whether a zone's LEDs are lamp LEDs, with the latency of a RAM.
    """
    duties = dict.fromkeys(("level", "least"), Out(DUTY.bits))
    return wiring.Signature(duties | {"lamps": In(window(panel.zones, 1))})


def region_faults(panel: Panel) -> data.StructLayout:
    """The core's findings, each of which holds until the next frame's. See the alarm's flags."""
    count = len(panel.protect.regions)
    return data.StructLayout({"mismatch": count, "frozen": count, "short": 1, "unchecked": 1})
