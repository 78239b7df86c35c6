"""Proving that a mutant behaves just as the original does."""

from ...spec.errors import ZonelightError
from .mutants import Mutant, Netlist

_RADII = (6, 12, 20)
"""Steps from a cell to a wire or from a wire to a cell, forwards and then backwards."""

_WALLS = "-$mem_v2,$mul"
_ABC = "strash;zero;scorr;addflop;pdr,-F,80,-D,20000,-T,10;write_status,status.txt;strash;map"


def equivalent(netlist: Netlist, mutant: Mutant) -> bool:
    """Whether a proof was found. Without one, the mutant may or may not change behaviour.

    The cells around the mutation are cut out. If, from power-up and under any inputs, every wire
    that leaves them is the same with and without it, then so is everything else.
    """
    in_ram = mutant["port"].startswith(("RD_", "WR_"))
    try:
        return not in_ram and any(_proven_within(netlist, mutant, radius) for radius in _RADII)
    except ZonelightError:  # Yosys or ABC has given up on these cells
        return False


def _proven_within(netlist: Netlist, mutant: Mutant, radius: int) -> bool:
    window = f"c:{mutant['cell']} %co{radius}:{_WALLS} %ci{radius}:{_WALLS}"
    folder = netlist.run(
        "splitnets -driver",
        f"submod -name original {window}",
        "hierarchy -top original",
        "select -assert-none i:* o:* %i",
        "copy original mutated",
        mutant.command.replace(f"-module {netlist.top}", "-module mutated"),
        "miter -equiv -flatten original mutated miter",
        "hierarchy -top miter; dffunmap; techmap; opt_clean -purge",
        f"abc -dff -script +{_ABC}",
        "opt_clean -purge; write_verilog -noattr miter.v",
    )
    # Either matching the two halves' signals leaves nothing, or the model checker does the rest.
    if "assign trigger = 1'h0;" in (folder / "miter.v").read_text(encoding="utf-8"):
        return True
    status = folder / "status.txt"
    return status.exists() and status.read_text(encoding="utf-8").startswith("snl_UNSAT")
