"""Draws a board's wiring as SVG: each external part, its pins, and the board pins they join."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from ...spec.panel import Panel
from .wiring import Wire, brief_pins, volts

_RGB_CONNECTOR_PINS = {
    "red": 12,
    "green": 20,
    "blue": 28,
    "clock": 30,
    "hsync": 32,
    "vsync": 33,
    "de": 34,
}
"""Pin numbers on the 40-pin connector of the TFP401 breakout and of a common RGB panel.

The number for a colour is that of its most significant bit.
"""

_TLC = {"sclk": "SCLK", "sdo": "SIN of the nearest chip"}
_CHIP_PINS = {
    "tlc5947": _TLC | {"latch": "XLAT", "blank": "BLANK, pulled up"},
    "tlc5955": _TLC | {"sdi": "SOUT of the farthest chip", "latch": "LAT", "gsclk": "GSCLK"},
    "lp5860": {"sclk": "SCLK", "sdo": "MOSI", "sdi": "MISO", "latch": "VSYNC", "select_n": "SS"},
    "as3820": {"sclk": "SCL", "sdo": "SDI of the first chip", "latch": "VSYNC", "select_n": "xCS"},
    "spi7001": {"sclk": "DCLK", "sdo": "SDI", "latch": "LE", "gclk": "GCLK", "scan_n": "scan"},
}
_SUPPLY_NOTES = {
    "lp5860": "VCC, VIO_EN, IFS: 3.3 V, not 5 V",
    "as3820": "measure its levels; leave SDO open",
    "spi7001": "shift every line down to 2.5 V",
}

_ROW, _MARGIN, _PART, _GAP, _BOARD = 22, 16, 250, 150, 290
_COLOURS = {"red": "#c62828", "green": "#2e7d32", "blue": "#1565c0"}
_INK, _WARNING = "#222", "#b34700"


class _Line(NamedTuple):
    """One row of the diagram: a wire, or a note about the part's pins if `board` is empty."""

    part: str
    board: str = ""
    signal: str = ""
    direction: str = ""
    """The direction as the FPGA sees it, `i`, `o` or both. It is empty for a supply."""


_GROUND = _Line("3 29 36  ground", "GND")
_BACKLIGHT = _Line("1 2  backlight supply: leave open")
_EXTRAS = {
    "receiver": [_GROUND, _BACKLIGHT, _Line("4 31  3.3 V out, SCDT: leave open")],
    "lcd": [_GROUND, _Line("4  supply", "3.3 V"), _Line("31  DISP", "3.3 V", "10 kΩ")],
    "lvds": [_Line("ground", "GND")],
    "i2c": [_Line("ground", "GND"), _Line("supply; 4.7 kΩ to each line", "3.3 V")],
    "power": [_Line("pull both enables down: 10 kΩ")],
}


def wiring_diagram(
    platform: Any, panel: Panel, wires: list[Wire], banks: Mapping[int, float] | None = None
) -> str:
    """The SVG text for the wires on connectors. The board's own sockets need no wiring."""
    external = [wire for wire in wires if all(":" in pin for pin in wire.pins)]
    left, right = _MARGIN + _BOARD, _MARGIN + _BOARD + _GAP
    shapes, y = [], _MARGIN + _ROW
    for group, members in groupby(external, lambda wire: wire.name.partition("_")[0]):
        lines = [line for wire in members for line in _lines(panel, wire)]
        supply = _SUPPLY_NOTES.get(panel.driver.family) if group == "leds" else None
        supply = supply or "logic supply: 3.3 V, not 5 V"
        lines += _EXTRAS.get(group, [_Line("ground", "GND"), _Line(supply)])
        shapes += [
            _box(right, y, _PART, _ROW * (len(lines) + 1.5), "#fff8e6"),
            _text(right + 10, y + _ROW * 0.8, _title(panel, group), weight="bold"),
        ]
        for number, line in enumerate(lines):
            shapes += _draw(line, left, right, y + _ROW * (number + 1.8))
        y += _ROW * (len(lines) + 2)
    levels = sorted({level for wire in external for level in volts(banks, platform, wire)})
    logic = " and ".join(map(str, levels or [3.3])) + (" V" if len(levels) > 1 else " V only")
    width, height = right + _PART + _MARGIN, y + _MARGIN - _ROW // 2
    name = f"{platform.device} board"
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            'font-family="sans-serif" font-size="13">',
            '<rect width="100%" height="100%" fill="white"/>',
            _box(_MARGIN, _MARGIN, _BOARD, height - 2 * _MARGIN, "#eef3f8"),
            _text(_MARGIN + 10, _MARGIN + _ROW * 0.8, f"{name}: {logic}", weight="bold"),
            *shapes,
            "</svg>\n",
        ]
    )


def _title(panel: Panel, group: str) -> str:
    titles = {
        "receiver": "TFP401 breakout, 40 pins",
        "lcd": "RGB panel, the usual 40 pins",
        "leds": f"LED drivers: {panel.driver.chip.upper()}",
        "lvds": "LVDS panel",
        "power": "The panel's power",
        "adc": "The sensors' converters",
        "alarm": "The fault monitor",
        "i2c": "Light and temperature sensors",
        "tcon": "Source and gate drivers",
    }
    return titles.get(group, group.upper())


def _lines(panel: Panel, wire: Wire) -> Iterator[_Line]:
    """The rows for a wire. A bus gets one row for every eight bits on each connector."""
    group, _, signal = wire.name.partition("_")
    if wire.pair:
        lane = signal.replace("data_0_", "lane ")
        yield _Line(f"{lane}  + -", brief_pins(wire.pins), "twisted pair", wire.direction)
        return
    bits = list(enumerate(wire.pins))
    for _, run in groupby(bits, lambda bit: bit[1].rpartition(":")[0]):
        on_connector = list(run)
        for start in range(0, len(on_connector), 8):
            numbers, pins = zip(*on_connector[start : start + 8], strict=True)
            span = _span(wire.low + numbers[0], wire.low + numbers[-1])
            label = f"{signal} {span}" if len(bits) > 1 else signal
            if group in _EXTRAS and signal in _RGB_CONNECTOR_PINS and len(bits) <= 8:
                first = _RGB_CONNECTOR_PINS[signal] - len(bits) + 1
                part = f"{_span(first + numbers[0], first + numbers[-1])}  {signal}"
            else:
                named = _CHIP_PINS.get(panel.driver.family, {}) if group == "leds" else {}
                part = named.get(signal, label)
            yield _Line(part, brief_pins(list(pins)), label, wire.direction)


def _span(first: int, last: int) -> str:
    return f"{first}..{last}" if last > first else str(first)


def _draw(line: _Line, left: float, right: float, y: float) -> list[str]:
    if not line.board:
        return [_text(right + 10, y + 4, line.part, _WARNING)]
    colour = _COLOURS.get(line.signal.partition(" ")[0], _INK)
    stroke = 3 if ".." in line.signal else 1
    shapes = [
        f'<path d="M{left:g} {y:g}H{right:g}" stroke="{colour}" stroke-width="{stroke}"/>',
        _text(left - 10, y + 4, line.board, anchor="end"),
        _text((left + right) / 2, y - 5, line.signal, colour, anchor="middle"),
        _text(right + 10, y + 4, line.part),
    ]
    for way in line.direction:
        tip, back = (left, 10) if way == "i" else (right, -10)
        shapes.append(f'<path d="M{tip:g} {y:g}l{back} -5v10z" fill="{colour}"/>')
    return shapes


def _box(x: float, y: float, width: float, height: float, fill: str) -> str:
    place = f'x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}"'
    return f'<rect {place} rx="6" fill="{fill}" stroke="{_INK}"/>'


def _text(
    x: float, y: float, text: str, colour: str = _INK, anchor: str = "start", weight: str = "normal"
) -> str:
    style = f'fill="{colour}" text-anchor="{anchor}" font-weight="{weight}"'
    return f'<text x="{x:g}" y="{y:g}" {style} xml:space="preserve">{escape(text)}</text>'
