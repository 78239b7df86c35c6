"""What `zonelight device status` says of the light and temperature sensors."""

from collections.abc import Iterator

from ..spec.formats import BRIGHTNESS, drive_format
from ..spec.sensors.ambient import LUX
from ..spec.sensors.chips import Fault, Source
from ..spec.sensors.thermal import CELSIUS_BITS, DEGREE
from .device import Device

_SOURCES = {
    Source.WAITING: "assumed until the first reading",
    Source.SENSOR: "from the sensor",
    Source.HOST: "from the host",
    Source.SAFE: "assumed, since the sensor has failed",
}
_FAULTS = {
    Fault.MISSING: "no chip answers at {address:#04x}",
    Fault.STUCK: "SCL or SDA is held low; check the pull-ups",
    Fault.ABSURD: "the latest value is absurd",
    Fault.SILENT: "the chip at {address:#04x} gives no results; is it the right kind?",
}


def sensor_lines(device: Device) -> Iterator[str]:
    """A line for each sensor that the board has: its value, its effect and any fault."""
    panel = device.panel
    if "ambient.light" in device.map:
        lux, ceiling = device.read("ambient.light") / LUX.one, device.read("ambient.ceiling")
        brightness = ceiling / BRIGHTNESS.one / panel.correction.headroom
        yield _line(device, "ambient", f"light: {lux:,.6g} lux", f"brightness {brightness:.3g}")
    if "thermal.cap" in device.map:
        half = 1 << CELSIUS_BITS - 1
        celsius = ((device.read("thermal.temperature") ^ half) - half) / DEGREE
        cap = device.read("thermal.cap") / drive_format(panel.driver.drive_bits).one
        effect = f"mean duty {cap:.1%}"
        if "thermal.bank" in device.map and panel.thermal.response:
            effect += f", ramp for {panel.thermal.response[device.read('thermal.bank')][1]:g} ms"
        yield _line(device, "thermal", f"temperature: {celsius:.1f} °C", effect)


def _line(device: Device, block: str, value: str, effect: str) -> str:
    source, fault = Source(device.read(f"{block}.source")), Fault(device.read(f"{block}.fault"))
    line = f"{value}, {_SOURCES[source]}; at most {effect}"
    if not fault:
        return line
    if f"{block}.address" not in device.map and fault == Fault.MISSING:
        return f"{line}; fault: the host has given no value"
    address = device.read(f"{block}.address") if f"{block}.address" in device.map else None
    return f"{line}; fault: {_FAULTS[fault].format(address=address)}"
