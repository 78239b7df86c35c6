"""A model of LP5860 and LP5860T matrix LED drivers on SPI.

The chips of a chain share its data lines, and each chip has its own select line. An access begins
with a 16-bit header, which has the register address in its top ten bits and the write flag in bit
5. Data bytes follow, for consecutive addresses. The `latch` pin is the chips' VSYNC.

The model uses these registers. A *dot* is the data sheet's word for one LED of the matrix.

| Address | Contents |
|---|---|
| 0x000 | Chip enable |
| 0x001 | The number of scan lines, and the data mode |
| 0x004 | The maximum current, as an index into `_STEPS_MA` |
| 0x009 to 0x00B | The current of each colour group |
| 0x065, 0x086 | The flags of open and of short-circuited LEDs, which 0x0A7 and 0x0A8 clear |
| From 0x100 | Each dot's current |
| From 0x200 | Each dot's 16-bit duty |
"""

from math import inf

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from .led_base import LedChips, Rule

_DEFAULTS = {0x001: 0x5E, 0x004: 0x47, 0x005: 0xFF, 0x009: 0x40, 0x00A: 0x40, 0x00B: 0x40}
_DEFAULT_DOT = 0x80
_STEPS_MA = {
    "lp5860": (3, 5, 10, 15, 20, 30, 40, 50),
    "lp5860t": (7.5, 12.5, 25, 37.5, 50, 75, 100, np.nan),
}
_OPEN_MAP, _SHORT_MAP, _MAP_BYTES = 0x065, 0x086, 33
_CLEARS = {0x0A7: _OPEN_MAP, 0x0A8: _SHORT_MAP}
_MIN_DETECTION_DUTY = 6400
"""The lowest duty at which the chip detects an open or short-circuited LED."""


class Lp5860(LedChips):
    """Chains of LP5860.

    `registers` is indexed `[chain, chip, address]`. `headers` holds the header of the latest access
    on each chain.
    """

    def __init__(self, panel: Panel) -> None:
        rules = [
            Rule("sclk rises", "sclk rises", 1000 / 12),
            Rule("sclk rises", "select_n falls", 50),
            Rule("select_n rises", "sclk changes", 50),
            Rule("select_n falls", "select_n rises", 50),
            Rule("select_n falls", "power-up", 500_000),
            Rule("latch falls", "latch rises", 200_000),
        ]
        self._steps_ma = np.array(_STEPS_MA[panel.driver.chip])
        super().__init__(panel, {}, rules)
        self._none_selected = self.levels["select_n"] = (1 << self.chips) - 1

    def reset(self) -> None:
        self.registers = np.zeros((self.chains, self.chips, 0x400), np.uint8)
        self.registers[..., list(_DEFAULTS)] = list(_DEFAULTS.values())
        self.registers[..., 0x100:0x200] = _DEFAULT_DOT
        self._current_step = self.registers[..., 0x004] >> 1 & 7
        self._switched_at = np.full((self.chains, self.chips), -inf)
        self._ready_at = self.time_ns + 500_000 * self.recovering
        self._chip: int | None = None
        self._bit_count, self._words, self.headers = 0, [0] * self.chains, [0] * self.chains

    @property
    def working(self) -> bool:
        enabled, mode = self.registers[..., 0x000] & 1, self.registers[..., 0x001]
        return bool(enabled.all() and (mode >> 2 & 31 == self.channels // 18 << 1 | 1).all())

    def drive(self, time_ns: float) -> Ints:
        return self.of_leds(self.duties * (self.registers[..., :1] & 1))

    def on_events(self, events: set[str]) -> None:
        if "select_n changes" in events:
            self._select(self._none_selected & ~self.levels["select_n"])
        if self._chip is not None and "sclk rises" in events:
            self._receive(self._chip)
        # After the header, each falling edge shifts one bit of the addressed registers out.
        if self._chip is not None and "sclk falls" in events and self._bit_count >= 16:
            byte, bit = divmod(self._bit_count - 16, 8)
            self.sdi = sum(
                (int(self.registers[chain, self._chip, (header >> 6) + byte]) >> 7 - bit & 1)
                << chain
                for chain, header in enumerate(self.headers)
            )
        if "latch rises" in events:
            self._vsync()

    def _select(self, selected: int) -> None:
        """End any access in progress, and begin one if a bit of `selected` is set."""
        if self._bit_count % 8 or self._bit_count == 8:
            self.violate(f"an access ends after {self._bit_count} bits")
        if selected.bit_count() > 1:
            self.violate("two chips of a chain are selected")
        if self._chip is not None:
            self._update_currents()
        responds = selected and self.time_ns >= self._ready_at
        self._chip, self._bit_count = selected.bit_length() - 1 if responds else None, 0
        if self._chip is not None:
            starting = self.time_ns < self._switched_at[:, self._chip] + 100_000
            if (starting & self.registers[:, self._chip, 0x000] & 1).any():
                self.violate("an access within 100 us of enabling the chip")

    def _update_currents(self) -> None:
        """Scale the maximum current by each dot's colour-group setting and by its own setting."""
        registers = self.registers
        groups = np.tile(registers[..., 0x009:0x00C] & 0x7F, self.channels // 3) / 127
        dots = registers[..., 0x100 : 0x100 + self.channels] / 255
        enabled = self._steps_ma[self._current_step] * (registers[..., 0x000] & 1)
        self.current_ma[...] = enabled[..., None] * groups * dots
        self.record_supply()

    def _receive(self, chip: int) -> None:
        """Shift in one bit on each chain, and act on a completed header or data byte."""
        self._bit_count += 1
        for chain in range(self.chains):
            word = (self._words[chain] << 1 | self.levels["sdo"] >> chain & 1) & 0xFFFF
            self._words[chain], header = word, self.headers[chain]
            if self._bit_count == 16:
                self.headers[chain] = word
            elif self._bit_count > 16 and self._bit_count % 8 == 0 and header & 0x20:
                self._write(chain, chip, (header >> 6) + self._bit_count // 8 - 3, word & 0xFF)

    def _write(self, chain: int, chip: int, address: int, value: int) -> None:
        registers = self.registers[chain, chip]
        if address == 0x000 and (value ^ registers[0]) & 1:
            # In the VSYNC modes, a new maximum current takes effect only when the chip is enabled
            # after at least 100 us of being disabled.
            if value & 1 and self.time_ns >= self._switched_at[chain, chip] + 100_000:
                self._current_step[chain, chip] = registers[0x004] >> 1 & 7
            self._switched_at[chain, chip] = self.time_ns
        if address == 0x004 and not registers[0x001] & 0b110:
            self._current_step[chain, chip] = value >> 1 & 7
        if address in _CLEARS and value & 0x0F == 0x0F:
            registers[_CLEARS[address] :][:_MAP_BYTES] = 0
        registers[address] = value

    def _vsync(self) -> None:
        """Show the duties that were written, and flag the faulty LEDs among the bright ones."""
        if self._chip is not None:
            self.violate("vsync rises in the middle of an access")
        if not self.working:
            self.misuse("vsync, but a chip is not enabled for 16 bits on all its lines")
        self.duties[...] = self.registers[..., 0x200:].view("<u2")[..., : self.channels]
        volts = self.output_volts()
        for faulty, start in ((volts < 0.25, _OPEN_MAP), (volts > self.rail_volts - 1, _SHORT_MAP)):
            for chain, chip, dot in np.argwhere(
                faulty & (self.duties >= _MIN_DETECTION_DUTY)
            ).tolist():
                line, sink = divmod(dot, 18)
                self.registers[chain, chip, start + 3 * line + sink // 8] |= 1 << sink % 8
        self.record_latch()
