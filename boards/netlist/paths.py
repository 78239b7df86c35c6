"""Static timing analysis of a routed design, from nextpnr's SDF file.

nextpnr itself reports only one path per clock, which is too few to guide work on timing.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import TopologicalSorter
from itertools import groupby
from typing import NamedTuple

from .netlist import CLOCK_PORT, JsonModule

Pin = tuple[str, str]
"""A cell and one of its ports."""

_MAX_DELAY = r"\(\S+:(\S+?)\)"
_WIRE = re.compile(rf"\(INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) {_MAX_DELAY}")
_GATE = re.compile(rf"\(IOPATH (\S+) (\S+) {_MAX_DELAY}")
_SETUP = re.compile(rf"\(SETUPHOLD \(\w+ (\S+)\) \(\w+ (\S+)\) {_MAX_DELAY}")
_PATHS_LISTED = 60


class Route(NamedTuple):
    """The slowest path from a clock edge to a pin.

    `delay` is the total in picoseconds, and `wiring` is the part of it that is spent in routing.
    """

    delay: float
    wiring: float
    cells: tuple[str, ...]


def wire_delays(sdf: str) -> dict[Pin, tuple[Pin, float]]:
    """For each input pin, the pin that drives it and the delay in picoseconds."""
    found = _WIRE.findall(sdf.replace("\\", ""))
    return {(cell, port): ((source, out), float(ps)) for source, out, cell, port, ps in found}


def slowest_paths(sdf: str) -> dict[str, list[Route]]:
    """For each cell that drives a clock, the slowest path to each of its registers, worst first.

    The delays include setup times. Clock skew and paths between clocks are ignored.
    """
    sdf = sdf.replace("\\", "")
    wires = wire_delays(sdf)
    gates, setups = defaultdict(list), []
    for text in sdf.split("(INSTANCE ")[1:]:
        cell = text.partition(")")[0]
        for source, output, ps in _GATE.findall(text):
            gates[cell, output].append(((cell, source), float(ps)))
        setups += [((cell, port), (cell, clk), float(ps)) for port, clk, ps in _SETUP.findall(text)]

    def clock_of(pin: Pin) -> str:
        return wires[pin][0][0] if pin in wires else ""

    arrivals: dict[Pin, dict[str, Route]] = defaultdict(dict)

    def arriving(pin: Pin, cell_delay: float) -> Iterator[tuple[str, Route]]:
        """For each clock, the slowest path to an input pin, plus `cell_delay` inside the cell."""
        if pin in wires:
            (cell, port), wire = wires[pin]
            for clock, (delay, wiring, cells) in arrivals[cell, port].items():
                yield clock, Route(delay + wire + cell_delay, wiring + wire, (*cells, pin[0]))

    def is_clock(pin: Pin) -> bool:
        return bool(CLOCK_PORT.fullmatch(pin[1]))

    sources = {
        output: [wires[pin][0] for pin, _ in arcs if pin in wires and not is_clock(pin)]
        for output, arcs in gates.items()
    }
    # In topological order, the arrival times at a cell's inputs are known before its outputs'.
    for output in TopologicalSorter(sources).static_order():
        for pin, ps in gates.get(output, ()):
            launch = [(clock_of(pin), Route(ps, 0, (pin[0],)))]
            for clock, route in launch if is_clock(pin) else arriving(pin, ps):
                arrivals[output][clock] = max(route, arrivals[output].get(clock, route))

    paths = defaultdict(list)
    for pin, clock_pin, ps in setups:
        for clock, route in arriving(pin, ps):
            if clock == clock_of(clock_pin):
                paths[clock].append(route)
    return {clock: sorted(routes, reverse=True) for clock, routes in paths.items()}


def name_clocks(sdf: str, top: JsonModule, nets: Iterable[str]) -> str:
    """In an SDF file, rename the cells that drive the clock `nets` of `top` after those nets."""
    names = {top["netnames"][net]["bits"][0]: net for net in nets}
    for name, cell in top["cells"].items():
        for port, bits in cell["connections"].items():
            if cell["port_directions"][port] == "output" and bits and bits[0] in names:
                sdf = sdf.replace(
                    f"(INTERCONNECT {name}/{port} ", f"(INTERCONNECT {names[bits[0]]}/O "
                )
    return sdf


def describe_paths(sdf: str) -> str:
    """The text of paths.txt, for a netlist with named cells. Each register is listed only once."""
    lines = []
    for clock, routes in sorted(slowest_paths(sdf).items()):
        worst: dict[str, Route] = {}
        for route in routes:
            worst.setdefault(_signal(route.cells[-1]), route)
        lines += [f"Clock {clock.removeprefix('$gbuf$')}", "    ns  wiring     MHz  path"]
        for delay, wiring, cells in list(worst.values())[:_PATHS_LISTED]:
            first, *between, last = map(_signal, cells)
            figures = f"{delay / 1000:6.2f}  {wiring / 1000:6.2f}  {1e6 / delay:6.1f}"
            lines.append(f"{figures}  {first} -> {last}")
            runs = [(name, len(list(run))) for name, run in groupby(map(_cell_type, between))]
            if steps := [name if count == 1 else f"{name} x{count}" for name, count in runs]:
                lines.append(f"{'':26}through {', '.join(steps)}")
        lines.append("")
    return "\n".join(lines)


def _signal(cell: str) -> str:
    """A cell's name without its number."""
    return ".".join(filter(None, cell.split("/")[:2]))


def _cell_type(signal: str) -> str:
    """A cell's type, including that of a cell which nextpnr adds as `$nextpnr_TYPE_7$PART`."""
    return re.sub(r"\$nextpnr_(\w+)_\d+.*", r"\1", signal.rpartition(".")[2])
