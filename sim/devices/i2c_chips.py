"""The light sensor OPT3001 and the temperature sensors TMP102 and LM75, as I2C targets.

Their alarm pins and limit flags are not modelled, nor are single conversions. A conversion takes
the longest time that the data sheet allows, and gives the value at its end. Times are in ns.
"""

from math import floor

from ...spec.panel import Panel
from ...spec.panel.sections.sensors import ROOM_CELSIUS
from ...spec.sensors.ambient import brightest_lux
from .i2c import I2cBus, Target

_MS = 1e6


class _Converter(Target):
    """A chip whose register 0 is the result of its last conversion, and 1 its configuration.

    Attributes
    ----------
    value : what the chip measures, in lux or in °C.
    forced : a word that a broken chip gives in place of every result.
    """

    after_reset: dict[int, int]
    writable = 0xFFFF
    """The bits of the configuration that a write changes."""

    def __init__(self, address: int, value: float) -> None:
        self.value = value
        self.forced: int | None = None
        super().__init__(address)

    def reset(self, time: float) -> None:
        self.registers = dict(self.after_reset)
        self._due = time + self._converting()

    def read(self, time: float, pointer: int) -> bytes:
        self._convert(time)
        return self.registers[pointer].to_bytes(self._size(pointer)) if self._has(pointer) else b""

    def write(self, time: float, pointer: int, data: bytes) -> None:
        self._convert(time)
        if pointer not in (1, 2, 3) or len(data) > self._size(pointer):
            self.violations.append(f"{time:.0f} ns: register {pointer} cannot take {data.hex()}")
        elif len(data) == self._size(pointer):
            mask = self.writable if pointer == 1 else 0xFFFF
            self.registers[pointer] = self.registers[pointer] & ~mask | int.from_bytes(data) & mask
            if pointer == 1:
                self._configured(time)

    def _convert(self, time: float) -> None:
        if (period := self._period()) and time >= self._due:
            self._due += period * (1 + (time - self._due) // period)
            self._converted()

    def _converted(self) -> None:
        self.registers[0] = self._result() if self.forced is None else self.forced

    def _has(self, pointer: int) -> bool:
        return pointer in self.registers

    def _size(self, pointer: int) -> int:
        return 2

    def _configured(self, time: float) -> None:
        """The configuration has been written."""

    def _converting(self) -> float:
        """The time that one conversion takes."""
        raise NotImplementedError

    def _period(self) -> float | None:
        """The time from one conversion to the next, or None while the chip is shut down."""
        raise NotImplementedError

    def _result(self) -> int:
        raise NotImplementedError


class Opt3001(_Converter):
    """It is shut down after power-up, and its result is 0 until its first conversion."""

    timeout, writable = 28 * _MS, 0xFE1F
    _OVERFLOW, _READY = 0x0100, 0x0080

    def __init__(self, address: int = 0x44, value: float = 0) -> None:
        self.after_reset = {0: 0, 1: 0xC810, 2: 0, 3: 0xBFFF, 0x7E: 0x5449, 0x7F: 0x3001}
        super().__init__(address, value)

    def read(self, time: float, pointer: int) -> bytes:
        data = super().read(time, pointer)
        if pointer == 1:
            self.registers[1] &= ~self._READY
        return data

    def _configured(self, time: float) -> None:
        self.registers[1] &= ~self._READY
        self._due = time + self._converting()

    def _converting(self) -> float:
        return (883 if self.registers[1] & 0x0800 else 113) * _MS

    def _period(self) -> float | None:
        return self._converting() if self.registers[1] & 0x0400 else None

    def _converted(self) -> None:
        self.registers[1] = self.registers[1] & ~self._OVERFLOW | self._READY
        super()._converted()

    def _result(self) -> int:
        steps, chosen = round(self.value * 100), self.registers[1] >> 12
        exponent = min(max(steps.bit_length() - 12, 0), 11) if chosen >= 12 else chosen
        if steps >> exponent > 0xFFF:
            self.registers[1] |= self._OVERFLOW
        return exponent << 12 | min(steps >> exponent, 0xFFF)


class Tmp102(_Converter):
    """It runs from power-up, but reads 0 °C until its first conversion."""

    writable = 0x1FD0

    def __init__(self, address: int = 0x48, value: float = ROOM_CELSIUS) -> None:
        self.after_reset = {0: 0, 1: 0x60A0, 2: 0x4B00, 3: 0x5000}
        super().__init__(address, value)

    def _converting(self) -> float:
        return 35 * _MS

    def _period(self) -> float | None:
        hertz = (0.25, 1, 4, 8)[self.registers[1] >> 6 & 3]
        return None if self.registers[1] & 0x0100 else 1000 * _MS / hertz

    def _result(self) -> int:
        extended = self.registers[1] >> 4 & 1
        most = 2048 << extended
        steps = min(max(floor(self.value * 16), -most), most - 1)
        return (steps << 4 - extended | extended) & 0xFFFF


class Lm75(_Converter):
    """Its configuration has one byte. The model fills its result's undefined bits with ones, and
    takes its result before the first conversion to be 0.
    """

    writable = 0x1F

    def __init__(self, address: int = 0x48, value: float = ROOM_CELSIUS) -> None:
        self.after_reset = {0: 0, 1: 0, 2: 0x4B00, 3: 0x5000}
        super().__init__(address, value)

    def _size(self, pointer: int) -> int:
        return 1 if pointer == 1 else 2

    def _converting(self) -> float:
        return 300 * _MS

    def _period(self) -> float | None:
        return None if self.registers[1] & 1 else self._converting()

    def _result(self) -> int:
        return (min(max(floor(self.value * 2), -256), 255) << 7 | 0x7F) & 0xFFFF


def sensor_bus(panel: Panel) -> I2cBus:
    """A bus with the panel's chips, on a mild day at the top of its curve."""
    ambient, thermal = panel.ambient, panel.thermal
    targets: list[Target] = []
    if ambient.fitted:
        targets.append(Opt3001(ambient.address, brightest_lux(panel)))
    if thermal.fitted:
        targets.append({"tmp102": Tmp102, "lm75": Lm75}[thermal.sensor](thermal.address))
    return I2cBus(targets, panel.i2c.khz)
