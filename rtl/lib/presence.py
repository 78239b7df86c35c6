"""Whether a zone has an LED. If every zone has one, none of this builds any logic."""

from amaranth.hdl import Const, Module, Mux, Value

from ...spec.panel import Panel
from ...spec.places import led_places
from .pipeline import count
from .ram import rom


def has_led(m: Module, panel: Panel, zone: Value) -> Value:
    """Whether `zone` has an LED, READ_CLOCKS later. A zone past the last gives any result."""
    return rom(m, led_places(panel).present.astype(int), zone)


def each_has_led(m: Module, panel: Panel, valid: Value) -> Value:
    """`has_led` of the zones that `valid` marks, which come in raster order."""
    if led_places(panel).complete:
        return Const(1)
    return has_led(m, panel, count(m, valid, panel.zones, "place")[0])


def or_zero(present: Value, value: Value) -> Value:
    """`value` where an LED is `present`, and 0 elsewhere."""
    return value if isinstance(present, Const) else Mux(present, value, 0)
