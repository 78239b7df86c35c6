"""The interface to the PLLs and I/O cells that a board's top level takes from its FPGA family."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from amaranth.build import Pins
from amaranth.hdl import Cat, ClockSignal, Const, Module, Signal, Value
from amaranth.lib import io

from ...constraints.board import Board
from ...spec.errors import InputError
from ...spec.panel import Panel


class Primitives(ABC):
    """Instantiates the vendor's cells for one board and panel. Each method adds them to `m`.

    A family must implement `local_clocks` and `pin_attributes`. The defaults of the other methods
    give parallel RGB video through Amaranth's own I/O buffers, with no further PLL.

    Attributes
    ----------
    rates : Mapping[str, float]
        The frequency of each clock domain, in MHz.
    has_receiver_pll : bool
        Whether `receiver_pll` generates the clock that samples the video input. If not, the
        receiver's clock pin drives that domain directly.
    """

    has_receiver_pll = False

    def __init__(
        self, platform: Any, board: Board, panel: Panel, rates: Mapping[str, float]
    ) -> None:
        self.platform, self.board, self.panel, self.rates = platform, board, panel, rates
        self.oscillator_mhz: float = platform.default_clk_frequency / 1e6
        self.check()

    def check(self) -> None:
        """Raise `InputError` if the board or the panel needs something that the family lacks."""
        if self.rates["system"] != self.oscillator_mhz:
            cause = f"must be {self.oscillator_mhz:g}, the board's oscillator"
            self.panel.refuse("host.clock_mhz", cause)
        features = {"DVI output": self.board.dvi, "LVDS output": self.board.lvds}
        for feature, used in (features | {"pulled_up": self.board.pulled_up}).items():
            if used:
                raise InputError(f"{type(self.platform).__name__}: {feature} needs an ECP5")

    @classmethod
    def slowest_locking_mhz(
        cls, platform: Any, board: Board, panel: Panel, rates: Mapping[str, float]
    ) -> float:
        """The slowest receiver clock to which the PLLs behind it lock, or 0 if there are none."""
        return 0

    @abstractmethod
    def local_clocks(
        self, m: Module, oscillator: Any, pattern: Signal, pattern_unused: Value | int
    ) -> tuple[Value, Value]:
        """Generate the `system` clock and the test pattern's pixel clock from the oscillator.

        `oscillator` is the port of the oscillator's pin. The clock `pattern` may stop while
        `pattern_unused` is high. Returns the lock signals of `system` and of `pattern`.
        """

    @abstractmethod
    def pin_attributes(self, volts: float, pull: str | None) -> dict[str, str]:
        """The Amaranth attributes of a single-ended pin. `pull` is "UP", "DOWN" or None."""

    def video_clock(self, m: Module, source: Value, reset: Value) -> Value:
        """Drive the `video` clock, and any serialiser clock, from `source`.

        `reset` is high while `source` may be unstable. Returns the lock signal.
        """
        m.d.comb += ClockSignal("video").eq(source)
        return Const(1)

    def receiver_pll(
        self, m: Module, source: Value, reset: Value, step: Value, earlier: Value
    ) -> Value:
        """Drive the `receiver` clock from `source`, if `has_receiver_pll`. Returns the lock signal.

        Each pulse on `step` shifts the phase: earlier if `earlier` is high, and otherwise later.
        """
        raise NotImplementedError

    def ddr_input(self, m: Module, port: Any) -> list[Value]:
        """Sample `port` at a rising edge of the `receiver` clock, and at the next falling edge."""
        return list(added(m, io.DDRBuffer("i", port, i_domain="receiver")).i)

    def ddr_output(self, m: Module, port: Any, domain: str, halves: Sequence[Value]) -> None:
        """Drive `port` with `halves[0]` while the clock is high, and `halves[1]` while low."""
        m.d.comb += added(m, io.DDRBuffer("o", port, o_domain=domain)).o.eq(Cat(halves))

    def lvds_output(
        self, m: Module, name: str, pins: Sequence[str], word: Value, enable: Value
    ) -> None:
        """Send the 7 bits of `word`, bit 0 first, in each video clock, if `check` allows LVDS.

        The pair `pins` becomes the platform resource `name`. It floats while `enable` is low.
        """
        raise NotImplementedError


def added(m: Module, buffer: Any) -> Any:
    """Add an I/O buffer to `m` as a submodule, and return the buffer."""
    m.submodules += buffer
    return buffer


def balls_of(platform: Any, signal: str, pins: Sequence[str]) -> list[str]:
    """Translate connector pins, such as `pmod_0:1`, into balls. `signal` is for the message."""
    try:
        return list(Pins(" ".join(pins)).map_names(platform._conn_pins, signal))
    except NameError:
        raise InputError(
            f"{type(platform).__name__}: {signal}: {' '.join(pins)} "
            "names a pin that no connector has"
        ) from None
