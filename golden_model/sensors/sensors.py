"""The models of the blocks `ambient` and `thermal`."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from ...spec.blocks import Block, Reading
from ...spec.panel import Panel
from ...spec.sensors.ambient import AMBIENT_BLOCK, MANTISSA_BITS, MAX_EXPONENT, NO_LUX, level_of
from ...spec.sensors.chips import Fault, Source, fitted_chips, patience_ticks
from ...spec.sensors.conditions import assumed
from ...spec.sensors.thermal import (
    BELIEVED,
    CELSIUS_BITS,
    NO_CELSIUS,
    SLEW_SHIFT,
    THERMAL_BLOCK,
    entry_of,
    first_temperature,
)
from .watch import Watch


class _Sensor:
    """What both blocks do. The hardware follows each change within a few microseconds."""

    def __init__(self, panel: Panel, block: Block, believes: Callable[[int], bool]) -> None:
        self.block, self.config = block, block.config()
        self._watch = Watch(fitted_chips(panel).get(block.name), patience_ticks(panel), believes)
        self._fitted = block.name in fitted_chips(panel)

    def write(self, member: str, value: ArrayLike) -> None:
        self.config[member] = self.block.checked(member, value)
        self._follow()

    def tick(self) -> None:
        """Let TICK_MS pass. The poll of that tick comes next."""
        self._watch.tick()
        self._follow()

    def poll(self, result: int, configuration: int) -> bool:
        """Take the two words of a poll. Returns whether the chip has to be set up."""
        lost = self._watch.poll(result, configuration)
        self._follow()
        return lost

    def fail(self, fault: Fault) -> None:
        """Take a transfer that has failed."""
        self._watch.fail(fault)

    @property
    def source(self) -> Source:
        return Source.HOST if self._given else self._watch.source

    @property
    def fault(self) -> Fault:
        """A chip's fault shows even while the host gives the value."""
        return Fault.NONE if self._given and not self._fitted else self._watch.fault

    @property
    def readings(self) -> dict[str, int]:
        own = {"errors": self._watch.errors, "result": self._watch.result}
        names = (reading.name for reading in self.block.all(Reading))
        return {name: own[name] if name in own else int(getattr(self, name)) for name in names}

    @property
    def _given(self) -> bool:
        raise NotImplementedError

    def _follow(self) -> None:
        raise NotImplementedError


class Ambient(_Sensor):
    """From the light to the `ceiling` on the brightness."""

    def __init__(self, panel: Panel) -> None:
        block = AMBIENT_BLOCK.block(panel)
        super().__init__(panel, block, lambda result: result >> MANTISSA_BITS <= MAX_EXPONENT)
        self._held = level_of(self.light)

    @property
    def light(self) -> int:
        """Until the first reading, the result of 0 stands for darkness."""
        if self.source in (Source.HOST, Source.SAFE):
            return self.config["host_lux" if self._given else "safe_lux"]
        exponent, mantissa = divmod(self._watch.result, 1 << MANTISSA_BITS)
        return mantissa << exponent

    @property
    def ceiling(self) -> int:
        return int(self.config["curve"][self._held])

    @property
    def _given(self) -> bool:
        return self.config["host_lux"] != NO_LUX

    def _follow(self) -> None:
        level = level_of(self.light)
        if abs(level - self._held) > self.config["hysteresis"] or self.source == Source.SAFE:
            self._held = level


class Thermal(_Sensor):
    """From the temperature to the `cap` on the mean drive code, and to the ramp's `bank`."""

    def __init__(self, panel: Panel) -> None:
        self._coarse, self._bits = panel.thermal.sensor == "lm75", panel.driver.drive_bits
        super().__init__(panel, THERMAL_BLOCK.block(panel), self._believes)
        self._latest = self._held = first_temperature(panel)
        self.cap = assumed(panel).cap

    @property
    def temperature(self) -> int:
        return self._latest % (1 << CELSIUS_BITS)

    @property
    def bank(self) -> int:
        return self._entry >> self._bits

    @property
    def source(self) -> Source:
        return Source.SAFE if self._given_absurd else super().source

    @property
    def fault(self) -> Fault:
        return Fault.ABSURD if self._given_absurd else super().fault

    def tick(self) -> None:
        """The cap takes a step towards its goal. A failure may lower that, and never raises it."""
        goal = self._entry % (1 << self._bits)
        if self.source == Source.SAFE:
            goal = min(goal, self.config["safe_limit"])
        step = (self.cap >> SLEW_SHIFT) + 1
        self.cap = min(max(goal, self.cap - step), self.cap + step)
        super().tick()

    @property
    def _entry(self) -> int:
        return int(self.config["table"][entry_of(self._held)])

    @property
    def _given(self) -> bool:
        return self.config["host_celsius"] != NO_CELSIUS

    @property
    def _given_absurd(self) -> bool:
        return self._given and self.config["host_celsius"] not in BELIEVED

    def _decoded(self, result: int) -> int:
        """An LM75's seven low bits are undefined."""
        signed = result - (result >> 15 << 16)
        return signed >> 7 << 3 if self._coarse else signed >> 4

    def _believes(self, result: int) -> bool:
        """A TMP102's four low bits are 0."""
        return self._decoded(result) in BELIEVED and (self._coarse or not result % 16)

    def _follow(self) -> None:
        if self.source == Source.HOST:
            self._latest = self.config["host_celsius"]
        elif self.source == Source.SENSOR:
            self._latest = self._decoded(self._watch.result)
        if not 0 <= self._held - self._latest <= self.config["hysteresis"]:
            self._held = self._latest
