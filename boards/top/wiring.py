"""Assigns the signals of a board's logic to pins, and writes the wiring table."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from amaranth.hdl import Const
from amaranth.lib import wiring

from ...constraints.board import LvdsPins, RgbPins
from ...constraints.ecpix5_tcon import BOARD as TCON_BOARD
from ...spec.errors import InputError
from ...toolchain.markdown import table
from ...toolchain.verilog import flat_ports
from ..families import family_of
from ..families.primitives import balls_of
from .logic import TCON_ADVICE, BoardLogic

_DEFAULT_VOLTS = 3.3

_I2C_LINES = ("i2c_scl", "i2c_sda")


class Wire(NamedTuple):
    """A signal and its pins, least significant bit first."""

    name: str
    direction: str
    """`i` or `o`, as the FPGA sees it, or `io` for an open-drain line."""
    pins: list[str]
    value: Any
    """The logic's signal. It is None for the clock of a parallel video port.

    An open-drain line has two: its level, and the output that pulls it low.
    """
    low: int = 0
    """The bit of the signal that is on the first pin."""
    pair: bool = False
    """Whether the two pins are an LVDS pair, in which case `value` is the pair's 7-bit word."""
    pull: str | None = None
    """The pull resistor: "UP", "DOWN" or None."""


def board_wires(logic: BoardLogic) -> list[Wire]:
    """Every connection except the platform's own resources: oscillator, UART and DVI connector."""
    board = logic.board
    wires: list[Wire] = []
    if board.receiver:
        wires += _rgb_wires("receiver", "i", board.receiver, logic.receiver)
    if board.lcd:
        wires += _rgb_wires("lcd", "o", board.lcd, logic.lcd)
    if board.lvds:
        wires += _lvds_wires(board.lvds, logic)
    wires += _free_wires(logic)
    if board.high:
        wires.append(Wire("high", "o", list(board.high), Const(-1, len(board.high))))
    return wires


def _rgb_wires(port: str, direction: str, pins: RgbPins, signals: Any) -> Iterator[Wire]:
    """The wires of a parallel port. A colour with too few pins keeps its most significant bits."""
    yield Wire(f"{port}_clock", direction, [pins.clock], None)
    yield Wire(f"{port}_de", direction, [pins.de], signals.de)
    yield Wire(f"{port}_hsync", direction, [pins.hsync], signals.hsync)
    yield Wire(f"{port}_vsync", direction, [pins.vsync], signals.vsync)
    for name, row, bus in (
        ("red", pins.red, signals.red),
        ("green", pins.green, signals.green),
        ("blue", pins.blue, signals.blue),
    ):
        width = min(len(bus), len(row))
        yield Wire(f"{port}_{name}", direction, list(row[-width:]), bus[-width:], len(bus) - width)


def _lvds_wires(pins: LvdsPins, logic: BoardLogic) -> Iterator[Wire]:
    yield Wire("lvds_clock", "o", list(pins.clock), logic.lvds.clock, pair=True)
    for lane, word in enumerate(logic.lvds.data[0]):
        yield Wire(f"lvds_data_0_{lane}", "o", list(pins.lanes[lane]), word, pair=True)
    yield Wire("power_supply", "o", [pins.supply], logic.power.supply)
    yield Wire("power_backlight", "o", [pins.backlight], logic.power.backlight)
    yield Wire("power_standby", "i", [pins.standby], logic.power.standby, pull="DOWN")


def _free_wires(logic: BoardLogic) -> Iterator[Wire]:
    """Assign the board's free pins, in order, to the LED drivers, sensors and LCD drivers."""
    prefixes = tuple(f"{member}_" for member in logic.free_pin_members)
    ports = {name: port for name, port in flat_ports(logic).items() if name.startswith(prefixes)}
    wanted = [
        (name, "i" if flow == wiring.In else "o", len(signal), signal)
        for name, (signal, flow) in ports.items()
        if not name.startswith("i2c_")
    ]
    for line in _I2C_LINES * logic.panel.has_i2c:
        wanted.append((line, "io", 1, (ports[f"{line}_i"][0], ports[f"{line}_oe"][0])))
    free = list(logic.board.pins)
    if (needed := sum(count for _, _, count, _ in wanted)) > len(free):
        listed = ", ".join(f"{name} {count}" for name, _, count, _ in wanted)
        advice = TCON_ADVICE * (logic.panel.tcon.enabled and len(free) < len(TCON_BOARD.pins))
        raise InputError(
            f"{logic.panel.name}: needs {needed} pins ({listed}); "
            f"the board has {len(free)} free{advice}"
        )
    for name, direction, count, value in wanted:
        pins, free = free[:count], free[count:]
        yield Wire(name, direction, pins, value, pull="UP" if direction == "io" else None)


def balls(platform: Any, wire: Wire) -> list[str]:
    """The FPGA's ball for each of a wire's pins."""
    return balls_of(platform, wire.name, wire.pins)


def volts(banks: Mapping[int, float] | None, platform: Any, wire: Wire) -> list[float]:
    """The logic level of each of a wire's pins, given the supplies of the I/O `banks`."""
    known = {}
    if banks:
        io_banks = family_of(platform).io_banks(platform)
        known = {ball: banks[bank] for ball, bank in io_banks.items() if bank in banks}
    return [known.get(ball, _DEFAULT_VOLTS) for ball in balls(platform, wire)]


def wiring_table(platform: Any, wires: list[Wire], banks: Mapping[int, float] | None = None) -> str:
    """The wiring as a Markdown table. A bus is listed from its lowest bit, eight bits to a row."""
    rows = []
    for wire in wires:
        for n in range(0, len(wire.pins), 8):
            pins, sites = wire.pins[n : n + 8], balls(platform, wire)[n : n + 8]
            bits = f" {wire.low + n}..{wire.low + n + len(pins) - 1}" if len(wire.pins) > 1 else ""
            direction = {"i": "in", "o": "out", "io": "open drain"}[wire.direction]
            levels = dict.fromkeys(volts(banks, platform, wire)[n : n + 8])
            if wire.pair:
                bits, direction = " + -", "out, LVDS"
            elif list(levels) != [_DEFAULT_VOLTS]:
                direction += f", {' then '.join(map(str, levels))} V"
            rows.append((f"`{wire.name}`{bits}", direction, brief_pins(pins), " ".join(sites)))
    return table(("Signal", "Direction", "Connector pins", "FPGA balls"), rows)


def brief_pins(pins: list[str]) -> str:
    """Abbreviate a list of pins: `pmod_0:1` and `pmod_0:2` become `pmod_0: 1 2`."""
    parts = [pin.rpartition(":") for pin in pins]
    return ", ".join(
        f"{connector}: {' '.join(part[2] for part in run)}" if connector else "none"
        for connector, run in groupby(parts, lambda part: part[0])
    )
