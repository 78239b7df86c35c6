"""LP5860 chips on SPI. The chips of a chain share its data lines, and each has its select line."""

from math import inf

import numpy as np

from ...golden_model.description.panel import Panel
from .led_base import LedChips, Rule

_DEFAULTS = {0x001: 0x5E, 0x004: 0x47, 0x005: 0xFF, 0x009: 0x40, 0x00A: 0x40, 0x00B: 0x40}
_OPEN_MAP, _SHORT_MAP, _MAP_BYTES = 0x065, 0x086, 33
_CLEARS = {0x0A7: _OPEN_MAP, 0x0A8: _SHORT_MAP}
_NOTICED = 6400
"""The least duty at which a fault is detected."""


class Lp5860(LedChips):
    """`registers` is indexed `[chain, chip, address]`."""

    def __init__(self, panel: Panel) -> None:
        rules = [
            Rule("sclk rises", "sclk rises", 1000 / 12),
            Rule("sclk rises", "select_n falls", 50),
            Rule("select_n rises", "sclk changes", 50),
            Rule("select_n falls", "select_n rises", 50),
            Rule("select_n falls", "power-up", 500_000),
            Rule("latch falls", "latch rises", 200_000),
        ]
        super().__init__(panel, {}, rules)
        self._all = self.levels["select_n"] = (1 << self.chips) - 1
        self.registers = np.zeros((self.chains, self.chips, 0x400), np.uint8)
        self.registers[..., list(_DEFAULTS)] = list(_DEFAULTS.values())
        self._enabled_at = [-inf] * self.chips
        self._chip: int | None = None
        self._count, self._words, self._headers = 0, [0] * self.chains, [0] * self.chains

    def react(self, events: set[str]) -> None:
        if "select_n changes" in events:
            self._select(self._all & ~self.levels["select_n"])
        if self._chip is not None and "sclk rises" in events:
            self._receive(self._chip)
        if self._chip is not None and "sclk falls" in events and self._count >= 16:
            byte, bit = divmod(self._count - 16, 8)
            self.sdi = sum(
                (int(self.registers[chain, self._chip, (header >> 6) + byte]) >> 7 - bit & 1)
                << chain
                for chain, header in enumerate(self._headers)
            )
        if "latch rises" in events:
            self._vsync()

    def _select(self, selected: int) -> None:
        if self._count % 8 or self._count == 8:
            self.violate(f"an access ends after {self._count} bits")
        if selected.bit_count() > 1:
            self.violate("two chips of a chain are selected")
        self._chip, self._count = selected.bit_length() - 1 if selected else None, 0
        if self._chip is not None and self.time_ns < self._enabled_at[self._chip] + 100_000:
            self.violate("an access within 100 us of enabling the chip")

    def _receive(self, chip: int) -> None:
        self._count += 1
        for chain in range(self.chains):
            word = (self._words[chain] << 1 | self.levels["sdo"] >> chain & 1) & 0xFFFF
            self._words[chain], header = word, self._headers[chain]
            if self._count == 16:
                self._headers[chain] = word
            elif self._count > 16 and self._count % 8 == 0 and header & 0x20:
                self._write(chain, chip, (header >> 6) + self._count // 8 - 3, word & 0xFF)

    def _write(self, chain: int, chip: int, address: int, value: int) -> None:
        registers = self.registers[chain, chip]
        if address == 0x000 and value & ~registers[0] & 1:
            self._enabled_at[chip] = self.time_ns
        if address in _CLEARS and value & 0x0F == 0x0F:
            registers[_CLEARS[address] :][:_MAP_BYTES] = 0
        registers[address] = value

    def _vsync(self) -> None:
        if self._chip is not None:
            self.violate("vsync rises in the middle of an access")
        for chain, chip in np.ndindex(self.chains, self.chips):
            registers = self.registers[chain, chip]
            lines, sixteen_bits = int(registers[0x001] >> 3 & 15), registers[0x001] & 0b100
            if not (registers[0x000] & 1 and sixteen_bits and 18 * lines == self.channels):
                self.violate("vsync, but a chip is not enabled for 16 bits on all its lines")
            self.duties[chain, chip] = registers[0x200:].view("<u2")[: self.channels]
            for faulty, start in ((self.open, _OPEN_MAP), (self.short, _SHORT_MAP)):
                for dot in self.flagged(faulty, chain, chip, _NOTICED):
                    line, sink = divmod(dot, 18)
                    registers[start + 3 * line + sink // 8] |= 1 << sink % 8
        self.record_latch()
