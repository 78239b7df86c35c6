"""The sections `[ambient]`, `[thermal]` and `[i2c]`: sensors of light and of temperature."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..schema import Choice, ListOf, Real, Whole, key

if TYPE_CHECKING:
    from ..description import Panel

Curve: TypeAlias = tuple[tuple[float, float], ...]

COLDEST, HOTTEST = -55, 125
"""The temperatures in °C for which a TMP102 and an LM75 are specified."""

ROOM_CELSIUS = 25.0
"""The temperature that is assumed until another is known."""

_LUX, _CELSIUS = Real(0, 160_000), Real(COLDEST, HOTTEST)
_ADDRESS = Whole(0x08, 0x77)  # the I2C specification reserves the others


@dataclass(frozen=True)
class Points:
    """A curve, as up to `longest` pairs in rising order of their first values."""

    names: tuple[str, str]
    x: Real
    y: Real
    longest: int

    @property
    def allowed(self) -> str:
        first, second = self.names
        return (
            f"a list of 1 to {self.longest} pairs [{first}, {second}] with rising {first}, where "
            f"{first} is {self.x.allowed} and {second} {self.y.allowed}"
        )

    def parse(self, value: object, folder: Path) -> Curve:
        if isinstance(value, str):
            raise ValueError
        pairs = ListOf(ListOf(Real(-1e9, 1e9), 2, 2), 1, self.longest).parse(value, folder)
        points = tuple((self.x.parse(x, folder), self.y.parse(y, folder)) for x, y in pairs)
        if any(before[0] >= after[0] for before, after in pairwise(points)):
            raise ValueError
        return points


class _SensorSection:
    """What follows from the key `sensor` of either section."""

    sensor: str

    @property
    def built(self) -> bool:
        return self.sensor != "none"

    @property
    def fitted(self) -> bool:
        """Whether the sensor is on the I2C bus."""
        return self.sensor not in ("none", "host")


@dataclass(frozen=True)
class AmbientSection(_SensorSection):
    """A sensor of the ambient light, which sets a ceiling on the brightness."""

    sensor: str = key(
        "none",
        Choice("none", "host", "opt3001"),
        "The light sensor. With `host` none is fitted, and a host writes the light in its place.",
    )
    address: int = key(0x44, _ADDRESS, "The sensor's I2C address. 68 is 0x44.")
    curve: Curve = key(
        ((1.0, 0.005), (10_000.0, 1.0)),
        Points(("lux", "brightness"), Real(0.01, _LUX.high), Real(1e-4, 1), 16),
        "The brightness at each light. The points are joined by straight lines in stops.",
    )
    hysteresis: float = key(
        0.25, Real(0, 3), "Stops by which the light must change before the brightness follows."
    )
    safe_lux: float | None = key(
        None,
        _LUX,
        "The light that is assumed once the sensor has failed. Default: the curve's last point.",
    )
    lux: float | None = key(
        None,
        _LUX,
        "A light that replaces the sensor's readings, for `run` and `device set`. Default: a board "
        "reads its sensor, and a simulation takes the curve's last point.",
    )


@dataclass(frozen=True)
class ThermalSection(_SensorSection):
    """A sensor of the panel's temperature, which derates the backlight and paces the LED ramp."""

    sensor: str = key(
        "none",
        Choice("none", "host", "tmp102", "lm75"),
        "The temperature sensor. With `host` none is fitted, and a host writes the temperature.",
    )
    address: int = key(0x48, _ADDRESS, "The sensor's I2C address. 72 is 0x48.")
    derating: Curve = key(
        ((70.0, 1.0), (95.0, 0.25)),
        Points(("°C", "duty"), _CELSIUS, Real(0, 1), 16),
        "The highest mean duty at each temperature. The points are joined by straight lines.",
    )
    response: Curve | None = key(
        None,
        Points(("°C", "ms"), _CELSIUS, Real(0.1, 1000), 8),
        "The liquid crystal's response time at each temperature. The ramp takes the nearest point. "
        "Default: `panel.response_ms` at every temperature.",
    )
    hysteresis: float = key(
        2.0, Real(0, 15), "Degrees by which the temperature must fall before that has an effect."
    )
    safe_limit: float | None = key(
        None,
        Real(0, 1),
        "The highest mean duty once the sensor has failed. Default: the lowest in `derating` that "
        "is not 0.",
    )
    celsius: float | None = key(
        None,
        _CELSIUS,
        "A temperature that replaces the sensor's readings, for `run` and `device set`. Default: a "
        "board reads its sensor, and a simulation takes 25.",
    )

    @property
    def assumed_celsius(self) -> float:
        """The temperature in a simulation, and on a board until its first reading."""
        return ROOM_CELSIUS if self.celsius is None else self.celsius

    @property
    def assumed_response_ms(self) -> float | None:
        """The crystal's own response time at that temperature, if `response` gives it."""
        if not (self.built and self.response):
            return None
        celsius, ms = np.transpose(self.response)
        return round(float(np.exp(np.interp(self.assumed_celsius, celsius, np.log(ms)))), 3)


@dataclass(frozen=True)
class I2cSection:
    """The bus of the light and temperature sensors. Zonelight must be its only controller."""

    khz: int = key(100, Whole(25, 400), "Limit on the bus's clock. Over 100 is Fast-mode.")


def check_sensors(panel: "Panel") -> None:
    """Refuse keys that cannot act, a curve that is darker by day, and a shared address."""
    ambient, thermal = panel.ambient, panel.thermal
    for name, built, keys in (
        ("ambient", ambient.built, ("lux", "curve")),
        ("thermal", thermal.built, ("celsius", "derating", "response")),
    ):
        # A file's curves may stay while `sensor = "none"` switches them off.
        idle = keys[:1] if f"{name}.sensor" in panel.origins else keys
        for given in (it for it in idle if f"{name}.{it}" in panel.origins and not built):
            panel.refuse(f"{name}.{given}", f'needs {name}.sensor; "host" builds no I2C bus')
    for (_, darker), (lux, brighter) in pairwise(ambient.curve):
        if brighter < darker:
            panel.refuse("ambient.curve", f"falls at {lux:g} lux; its pairs are [lux, brightness]")
    if ambient.fitted and thermal.fitted and ambient.address == thermal.address:
        given = "thermal.address" if "thermal.address" in panel.origins else "ambient.address"
        panel.refuse(given, f"both sensors are at {thermal.address:#04x}")
    # Unless the file rules a bus out, an export adds one.
    if not panel.host.uart and panel.host.bus == "none" and "host.bus" in panel.origins:
        for name, sensor in (("ambient", ambient.sensor), ("thermal", thermal.sensor)):
            if sensor == "host":
                panel.refuse(f"{name}.sensor", '"host" needs host.uart or a host.bus')
