"""Daisy chains of TLC5947 and of TLC5955."""

import random
from collections.abc import Sequence

import numpy as np

from ...golden_model.description.formats import Ints
from ...golden_model.description.leds.driver import driver_script
from ...golden_model.description.panel import Panel
from .led_base import LedChips, Rule


def _field(frame: int, low: int, bits: int) -> int:
    return frame >> low & (1 << bits) - 1


class _DaisyChains(LedChips):
    """Each chain is one long shift register, of `bits` bits per chip, that powers up at random."""

    def __init__(
        self, panel: Panel, bits: int, levels: dict[str, int], rules: Sequence[Rule]
    ) -> None:
        super().__init__(panel, levels, rules)
        self._bits, self._length, self._shifted = bits, bits * self.chips, 0
        self._registers = [random.Random(n).getrandbits(self._length) for n in range(self.chains)]

    def shift(self) -> None:
        self._shifted += 1
        self.load(
            [
                _field(register << 1 | self.levels["sdo"] >> chain & 1, 0, self._length)
                for chain, register in enumerate(self._registers)
            ]
        )

    def load(self, registers: list[int]) -> None:
        self._registers = registers
        self.sdi = sum(bits >> self._length - 1 << chain for chain, bits in enumerate(registers))

    def frames(self) -> dict[tuple[int, int], int]:
        """What a latch finds in each chip, by chain and chip."""
        if self._shifted < self._length:
            self.violate(f"a latch after {self._shifted} bits; a chain has {self._length}")
        self._shifted = 0
        return {
            (chain, chip): _field(self._registers[chain], chip * self._bits, self._bits)
            for chain, chip in np.ndindex(self.chains, self.chips)
        }

    def unpack(self, frame: int, bits: int) -> list[int]:
        return [_field(frame, bits * channel, bits) for channel in range(self.channels)]


class Tlc5947(_DaisyChains):
    def __init__(self, panel: Panel) -> None:
        rules = [
            Rule("sclk rises", "sclk rises", 1000 / (15 if driver_script(panel).chips > 1 else 30)),
            Rule("sclk rises", "sdo changes", 5),
            Rule("sdo changes", "sclk rises", 3),
            Rule("latch falls", "latch rises", 30),
            Rule("blank falls", "blank rises", 30),
        ]
        super().__init__(panel, 288, {"blank": 1}, rules)

    def react(self, events: set[str]) -> None:
        if "sclk rises" in events:
            self.shift()
        if "latch rises" in events:
            if not self.levels["blank"]:
                self.violate("a latch without blank darkens the rest of the period")
            for place, frame in self.frames().items():
                self.duties[place] = self.unpack(frame, 12)
            self.record_latch()
        if "blank falls" in events and not self.latches:
            self.violate("blank falls while the duties are still random")

    def drive(self, time_ns: float) -> Ints:
        return super().drive(time_ns) * (1 - self.levels["blank"])


class Tlc5955(_DaisyChains):
    """`current_ma` is each channel's current, indexed like `duties`; NaN until it is set."""

    _STEPS_MA = (3.2, 8.0, 11.2, 15.9, 19.1, 23.9, 27.1, 31.9)
    _NOTICED = 32 * 128 + 1
    """The least duty that ES-PWM still has on at the 33rd clock, when the flags are sampled."""

    def __init__(self, panel: Panel) -> None:
        rules = [
            Rule("sclk rises", "sclk rises", 1000 / 25),
            Rule("gsclk rises", "gsclk rises", 1000 / 33),
            *(Rule(f"{clock} rises", f"{clock} falls", 10) for clock in ("sclk", "gsclk")),
            *(Rule(f"{clock} falls", f"{clock} rises", 10) for clock in ("sclk", "gsclk")),
            Rule("sclk rises", "sdo changes", 5),
            Rule("sdo changes", "sclk rises", 2),
            Rule("latch rises", "sclk rises", 5),
            Rule("sclk rises", "latch falls", 30),
            Rule("gsclk rises", "latch rises", 50),
        ]
        super().__init__(panel, 769, {"gsclk": 0}, rules)
        self._tops = ((self.open, panel.driver.open_bit), (self.short, panel.driver.short_bit))
        self._controls: dict[tuple[int, int], int] = {}
        self.current_ma = np.full(self.duties.shape, np.nan)

    def react(self, events: set[str]) -> None:
        if "sclk rises" in events:
            self.shift()
        if "latch rises" not in events:
            return
        registers, frames = [0] * self.chains, self.frames()
        for (chain, chip), frame in frames.items():
            if frame >> 768:
                self._control((chain, chip), frame)
                left = frame
            else:
                left = self._status(chain, chip)
                self._grey_scale((chain, chip), frame)
            registers[chain] |= left << 769 * chip
        self.load(registers)
        if not all(frame >> 768 for frame in frames.values()):
            self.record_latch()

    def _control(self, place: tuple[int, int], frame: int) -> None:
        if _field(frame, 760, 8) != 0x96:
            self.violate("a control frame without its mark")
            return
        if place in self._controls and _field(self._controls[place] ^ frame, 336, 9) == 0:
            for channel, dot in enumerate(self.unpack(frame, 7)):
                step = self._STEPS_MA[_field(frame, 336 + 3 * (channel % 3), 3)]
                brightness = _field(frame, 345 + 7 * (channel % 3), 7)
                share = (0.262 + 0.738 * dot / 127) * (0.1 + 0.9 * brightness / 127)
                self.current_ma[place][channel] = step * share
        self._controls[place] = frame

    def _grey_scale(self, place: tuple[int, int], frame: int) -> None:
        if np.isnan(self.current_ma[place]).any():
            self.violate("duties before the same current was written twice")
        elif _field(self._controls[place], 366, 4) != 0b1001:
            self.violate("the chip is not in repeating ES-PWM that takes duties at once")
        self.duties[place] = self.unpack(frame, 16)

    def _status(self, chain: int, chip: int) -> int:
        return sum(
            1 << top - 47 + channel
            for faulty, top in self._tops
            for channel in self.flagged(faulty, chain, chip, self._NOTICED)
        )
