"""Formal proofs that a surviving mutant behaves exactly as the original netlist does."""

from ...spec.errors import ZonelightError
from .mutants import Mutant, Netlist

_RADII = (6, 12, 20)
"""The sizes of the windows that are tried around the mutated cell, smallest first.

A window grows by this many steps towards the outputs, and then as many towards the inputs. A step
goes from a cell to a wire, or from a wire to a cell.
"""

_WINDOW_STOPS = "-$mem_v2,$mul"
"""A window does not grow through memories or multipliers."""
_ABC_SCRIPT = (
    "strash;zero;scorr;addflop;pdr,-F,80,-D,20000,-T,10;write_status,status.txt;strash;map"
)
"""Merges equivalent signals (`scorr`), and then runs the model checker (`pdr`) within limits."""


def equivalent(netlist: Netlist, mutant: Mutant) -> bool:
    """Return whether the mutant is proven harmless. False means only that no proof was found.

    The proof uses a window of cells around the mutation. Suppose that every wire which leaves the
    window is the same with and without the mutation, from power-up and for any inputs. Then the
    rest of the netlist must behave the same too.
    """
    in_ram = mutant["port"].startswith(("RD_", "WR_"))
    try:
        return not in_ram and any(_proven_within(netlist, mutant, radius) for radius in _RADII)
    except ZonelightError:  # Yosys or ABC has given up on these cells
        return False


def _proven_within(netlist: Netlist, mutant: Mutant, radius: int) -> bool:
    """Try to prove that a miter of the original and the mutated window never finds a difference."""
    window = f"c:{mutant['cell']} %co{radius}:{_WINDOW_STOPS} %ci{radius}:{_WINDOW_STOPS}"
    folder = netlist.run(
        "splitnets -driver",
        f"submod -name original {window}",
        "hierarchy -top original",
        "select -assert-none i:* o:* %i",
        "copy original mutated",
        mutant.command.replace(f"-module {netlist.top}", "-module mutated"),
        "miter -equiv -flatten original mutated miter",
        "hierarchy -top miter; dffunmap; techmap; opt_clean -purge",
        f"abc -dff -script +{_ABC_SCRIPT}",
        "opt_clean -purge; write_verilog -noattr miter.v",
    )
    # The proof succeeds if merging signals has reduced the miter's output to 0, or else if the
    # model checker shows that the output can never be 1.
    if "assign trigger = 1'h0;" in (folder / "miter.v").read_text(encoding="utf-8"):
        return True
    status = folder / "status.txt"
    return status.exists() and status.read_text(encoding="utf-8").startswith("snl_UNSAT")
