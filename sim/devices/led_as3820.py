"""A model of daisy-chained AS3820 LED drivers on SPI.

All chips share one select line. The chips of a chain number themselves, starting with the one
nearest to the controller. The `latch` pin is their VSYNC, at which new duties take effect.

These points could not be verified, and are assumed:

- An access takes effect when it ends.
- An access needs one trailing zero byte for each chip that it has to pass through.
- The lock register protects the registers at lower addresses, and is locked at power-up.
- The scale and the byte order of the current setting are those in `_end_access`.
"""

from math import inf

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from .led_base import LedChips, Rule

# Register addresses. The 16 duties ("high times") take two bytes each.
_CONTROL, _LOCK, _HIGH_TIMES = 0x13, 0x36, 0x37
# Bits of the control register.
_AT_VSYNC, _WATCHDOG, _FROM_PLL = 0x02, 0x10, 0x40


class As3820(LedChips):
    """Chains of AS3820. `registers` is indexed `[chain, chip, address]`."""

    def __init__(self, panel: Panel) -> None:
        cpol, cpha = divmod(panel.driver.spi_mode, 2)
        self._sampling_edge = "sclk rises" if cpol == cpha else "sclk falls"
        self._ohms = panel.driver.set_ohms or np.nan
        rules = [
            Rule(self._sampling_edge, self._sampling_edge, 100),
            Rule(self._sampling_edge, "sdo changes", 10),
            Rule("sdo changes", self._sampling_edge, 10),
            Rule("sclk changes", "select_n falls", 50),
            Rule("select_n rises", "sclk changes", 50),
            Rule("select_n falls", "select_n rises", 50),
        ]
        super().__init__(panel, {"select_n": 1, "sclk": cpol}, rules)
        if self.chips > 62:
            self.violate(f"a chain of {self.chips} chips; only 62 can number themselves")

    def reset(self) -> None:
        self.registers = np.zeros((self.chains, self.chips, 0x80), np.uint8)
        self._bits: list[int] | None = None
        self._vsyncs, self._duties_pending, self._has_duties = [-inf, -inf], False, False

    @property
    def working(self) -> bool:
        registers, expected = self.registers, _AT_VSYNC | _FROM_PLL
        enabled = (registers[..., 0x01:0x03] == 0xFF).all()
        clocked = (registers[..., _CONTROL] & (0xFF ^ _WATCHDOG) == expected).all()
        return bool(
            enabled and clocked and (self._words(0x14, 1) == 4095).all() and self._has_duties
        )

    def drive(self, time_ns: float) -> Ints:
        # The watchdog turns a chip's LEDs off after 100 ms without VSYNC.
        has_watchdog = self.registers[..., _CONTROL, None] & _WATCHDOG > 0
        return self.of_leds(self.duties * ~(has_watchdog & (time_ns > self._vsyncs[-1] + 100e6)))

    def on_events(self, events: set[str]) -> None:
        if "select_n falls" in events:
            self._bits = []
        if self._bits is not None and self._sampling_edge in events:
            self._bits.append(self.levels["sdo"])
        if self._bits is not None and "select_n rises" in events:
            self._end_access(np.array(self._bits, np.int64))
            self._bits = None
        if "latch rises" in events:
            self._vsync()

    def _end_access(self, bits: Ints) -> None:
        """Carry out the access on each chain as the select line rises, and update the currents."""
        if len(bits) % 8 or len(bits) < 24:
            self.violate(f"an access ends after {len(bits)} bits")
            return
        for chain in range(self.chains):
            self._access(chain, np.packbits(bits >> chain & 1).tolist())
        registers = self.registers.astype(int)
        millivolts = 800 / 1024 * (registers[..., 0x0C] << 2 | registers[..., 0x0D] & 3)
        enabled = self._words(0x01, 1) >> np.arange(16) & 1
        self.current_ma[...] = enabled * millivolts[..., None] / self._ohms
        self.record_supply()

    def _access(self, chain: int, data: list[int]) -> None:
        """Decode the bytes of one access on one chain.

        In the first byte, bit 7 means broadcast, bit 6 means a single register, and the low six
        bits are a chip's number. A byte count follows unless bit 6 is set, and then come the
        register address and the data. A broadcast to number 0x3F carries separate data for each
        chip.
        """
        first = data.pop(0)
        count = 1 if first & 0x40 else data.pop(0)
        address, device = data.pop(0), first & 0x3F
        chips = range(self.chips) if first & 0x80 else range(self.chips)[device - 1 : device]
        per_chip_data = first & 0xBF == 0xBF
        length = count * (self.chips if per_chip_data else 1)
        if len(data) < length + self.chips - 1 or any(data[length:]):
            self.violate(f"an access has {len(data)} bytes for {length} and the zeros after them")
        elif address + count > 0x80:
            self.violate("a read, which nothing is wired for")
        else:
            for chip in chips:
                self._write(chain, chip, address, data[per_chip_data * chip * count :][:count])

    def _write(self, chain: int, chip: int, first: int, values: list[int]) -> None:
        registers = self.registers[chain, chip]
        for address, value in enumerate(values, first):
            if address < _LOCK and registers[_LOCK] != 0xCA:
                self.misuse(f"a write to {address:#04x} while it is locked")
            else:
                registers[address] = value
            self._duties_pending |= _HIGH_TIMES <= address < _HIGH_TIMES + 32

    def _vsync(self) -> None:
        """Check that VSYNC's period is steady to 1%, and show any newly written duties."""
        if self._bits is not None:
            self.violate("vsync rises in the middle of an access")
        previous, last = self._vsyncs
        if previous > -inf and abs((self.time_ns - last) / (last - previous) - 1) > 0.01:
            self.violate("vsync is not steady, and the PLL needs it to be")
        self._vsyncs = [last, self.time_ns]
        if self._duties_pending:
            self._duties_pending, self._has_duties = False, True
            if not self.working:
                self.misuse("duties, but a chip is not enabled for 4,095 clocks of its PLL")
            self.duties[...] = self._words(_HIGH_TIMES, 16) & 0xFFF
            self.record_latch()

    def _words(self, address: int, count: int) -> Ints:
        """Read `count` little-endian 16-bit words from every chip, starting at `address`."""
        pairs = self.registers[..., address : address + 2 * count].astype(np.int64)
        return pairs[..., 0::2] | pairs[..., 1::2] << 8
