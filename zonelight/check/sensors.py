"""What `zonelight check` says of the light and temperature sensors."""

from collections.abc import Iterator

from ..spec.panel import Panel
from ..spec.panel.sections.sensors import AmbientSection, ThermalSection
from ..spec.sensors.thermal import response_times


def sensor_facts(panel: Panel) -> Iterator[str]:
    """Each sensor's place and range, and any key that would make a board ignore it."""
    ambient, thermal = panel.ambient, panel.thermal
    if ambient.built:
        (night, darkest), (day, brightest) = ambient.curve[0], ambient.curve[-1]
        yield (
            f"light from {_origin(ambient)}: brightness {darkest:g} at {night:,g} lux, to "
            f"{brightest:g} at {day:,g}"
        )
    if thermal.built:
        celsius, duty = min(thermal.derating, key=lambda point: point[1])
        yield f"temperature from {_origin(thermal)}: mean duty down to {duty:g} at {celsius:g} °C"
        if len(times := response_times(panel)) > 1:
            yield f"the ramp has {len(times)} banks, for {min(times):g} to {max(times):g} ms"
    for key, value, fitted in (
        ("ambient.lux", ambient.lux, ambient.fitted),
        ("thermal.celsius", thermal.celsius, thermal.fitted),
    ):
        if fitted and value is not None:
            yield f"{key} is given, so a board would ignore that sensor"


def _origin(keys: AmbientSection | ThermalSection) -> str:
    return f"the {keys.sensor.upper()} at {keys.address:#04x}" if keys.fitted else "the host"
