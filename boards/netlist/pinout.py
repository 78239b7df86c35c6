"""The facts about a board, outside its FPGA, against which the netlist is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

RECEIVER_EARLIEST_NS, RECEIVER_LATEST_NS = 2.43, 1.23
"""How long before and after the non-sampling clock edge the receiver's outputs may change.

A TFP401 guarantees a setup time of 1.8 ns and a hold time of 0.6 ns, up to 165 MHz.
"""


class Lane(NamedTuple):
    """The bits of a port of the board's logic that one serial pin must send, earliest first."""

    net: str
    bits: range
    inverted: bool = False


@dataclass(frozen=True)
class Pinout:
    """The clocks, supplies and serial links that a board connects to its FPGA."""

    clocks: Mapping[str, float]
    """The frequency at each top-level clock input, in MHz."""
    banks: Mapping[int, float] = field(default_factory=dict)
    """The supply of each I/O bank in volts, where it is known."""
    lanes: Mapping[str, Lane] = field(default_factory=dict)
    """The DVI and LVDS lanes, by their positive balls."""
    pairs: Mapping[str, str] = field(default_factory=dict)
    """The negative ball of each LVDS pair, by its positive ball."""
    receiver: str | None = None
    """The top-level port of the video input's clock."""
