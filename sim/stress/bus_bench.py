"""The test bench that runs the bus rig under Verilator.

The bus hosts are Python generators, called tasks. A task sets its input pins and yields, and each
`yield` lets one system clock pass.
"""

import ctypes
from collections.abc import Generator, Iterator
from ctypes import c_int, c_uint64, c_void_p
from pathlib import Path
from typing import Any, TypeVar

from amaranth.lib import wiring

from ...toolchain.verilog import flat_ports, to_verilog
from ..lib import verilator
from .bus_rig import Rig

TOP = "rig"

_Result = TypeVar("_Result")
Task = Generator[None, None, _Result]


def wait(clocks: int) -> Task[None]:
    """Let this many system clocks pass."""
    for _ in range(clocks):
        yield


def together(*tasks: Iterator[None]) -> Task[None]:
    """Run the tasks in parallel until all of them have ended."""
    running = list(tasks)
    while running := [task for task in running if next(task, True) is None]:
        yield


class BusSimulator:
    """The compiled bus rig.

    If `netlist` is given, that Verilog is compiled in place of the rig's own. It must have the
    input `active_mutant`.
    """

    def __init__(self, rig: Rig, netlist: str = "") -> None:
        directions = {name: direction for name, (_, direction) in flat_ports(rig).items()}
        outputs = [name for name, direction in directions.items() if direction == wiring.Out]
        inputs = ["rst", "video_rst", *(name for name in directions if name not in outputs)]
        inputs += ["active_mutant"] * bool(netlist)
        port_lists = {"INPUTS(X)": inputs, "OUTPUTS(X)": outputs}
        path = verilator.build(
            netlist or to_verilog(rig, TOP),
            TOP,
            [Path(__file__).with_suffix(".cpp")],
            defines={
                macro: " ".join(f"X({n})" for n in names) for macro, names in port_lists.items()
            },
            shared_library=True,
            optimise=0,
        )
        self.library = library = ctypes.CDLL(str(path))
        library.bench_open.restype, library.bench_close.argtypes = c_void_p, [c_void_p]
        library.bench_clock.argtypes = [c_void_p, c_void_p, c_int]

        class Pins(ctypes.Structure):
            __slots__ = ()  # so that setting a misspelt pin raises an error
            _fields_ = [(name, c_uint64) for name in (*inputs, *outputs)]

        self.pins = Pins


class BusBench:
    """One simulation of the bus rig from power-up.

    Attributes
    ----------
    pins : ctypes.Structure
        The inputs for the next clock, and the outputs as they were just before the last clock.
    ratio : float
        Video clocks per system clock. 0 stops the video clock.
    now : int
        System clocks since power-up.
    """

    def __init__(self, simulator: BusSimulator, mutant: int = 0) -> None:
        self._library, self._bench = simulator.library, simulator.library.bench_open()
        self.pins: Any = simulator.pins()
        self.pins.uart_rx, self.ratio, self.now = 1, 1.0, 0
        if mutant:
            self.pins.active_mutant = mutant

    def close(self) -> None:
        self._library.bench_close(self._bench)

    def run(self, task: Iterator[None], *monitors: Iterator[None]) -> None:
        """Simulate until `task` ends. The monitors advance with it, one step per clock."""
        clocks_owed, pins = 0.0, ctypes.addressof(self.pins)
        for _ in zip(task, *monitors, strict=False):
            clocks, clocks_owed = divmod(clocks_owed + self.ratio, 1)
            self._library.bench_clock(self._bench, pins, int(clocks))
            self.now += 1
