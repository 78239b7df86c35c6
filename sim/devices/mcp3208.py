"""A pin-level model of MCP3208 ADCs, written from Microchip's data sheet DS21298E.

The chips share one SPI bus. A decoder routes the chip select to the chip that `select` numbers.
"""

from collections.abc import Callable

CLOCK_PHASE_NS = 250
SELECT_SETUP_NS = 100
SELECT_HIGH_NS = 500


class Mcp3208:
    """The converters. `read(n)` supplies the 12-bit code at channel `n % 8` of chip `n // 8`.

    Call `step` once per clock of `clock_mhz`. Each breach of a rule adds a message to `violations`.
    """

    def __init__(self, read: Callable[[int], int], clock_mhz: float) -> None:
        self.violations: list[str] = []
        self._read, self._period_ns = read, 1000 / clock_mhz
        self._sclk, self._cs_n, self._din, self._select = 0, 1, 0, 0
        self._now, self._clk_changed_at, self._cs_changed_at = 0.0, -1e9, -1e9
        self._command: list[int] = []
        self._reply: list[int] = []
        self._dout = 1

    def step(self, sclk: int, cs_n: int, din: int, select: int) -> int:
        """Advance one clock and return `dout`, which a pull-up holds high while it is undriven."""
        self._now += self._period_ns
        steady = select == self._select
        self._require(steady or cs_n == self._cs_n == 1, "select moved while a chip was selected")
        if cs_n != self._cs_n:
            self._require(
                cs_n or self._has_elapsed(self._cs_changed_at, SELECT_HIGH_NS),
                "CS high too briefly",
            )
            self._cs_changed_at, self._command, self._reply, self._dout = self._now, [], [], 1
        if sclk != self._sclk and not cs_n:
            self._require(self._has_elapsed(self._clk_changed_at, CLOCK_PHASE_NS), "CLK too fast")
            self._require(
                self._has_elapsed(self._cs_changed_at, SELECT_SETUP_NS), "CLK too soon after CS"
            )
            self._clk_changed_at = self._now
            if sclk:
                self._rise(din)
            else:
                self._fall()
        self._sclk, self._cs_n, self._din, self._select = sclk, cs_n, din, select
        return self._dout

    def _rise(self, din: int) -> None:
        """Sample one bit of the command on a rising edge of CLK."""
        self._require(din == self._din, "DIN moved as CLK rose")
        if self._command or din:  # the chip ignores zeros before the start bit
            self._command.append(din)

    def _fall(self) -> None:
        """Shift one bit of the reply out on a falling edge of CLK, once the command is complete."""
        if len(self._command) == 6:
            _, single_ended, d2, d1, d0, _ = self._command
            self._require(single_ended, "a differential conversion was asked for")
            code = self._read(8 * self._select + 4 * d2 + 2 * d1 + d0)
            bits = [int(bit) for bit in f"{code:012b}"]
            # The reply is a null bit, the result MSB first, and the result again LSB first.
            self._reply = [0, *bits, *bits[-2::-1]]
        if len(self._command) >= 6:
            self._dout = self._reply.pop(0) if self._reply else 0

    def _has_elapsed(self, moment: float, minimum_ns: float) -> bool:
        return round(self._now - moment, 3) >= minimum_ns

    def _require(self, good: object, rule: str) -> None:
        if not good:
            self.violations.append(f"{self._now:.0f} ns: {rule}")
