"""Estimates a design's FPGA resources from its Amaranth source, without synthesis.

RAMs and multipliers are mapped by the same rules that Yosys uses. For LUTs, the bits of each kind
of logic are counted, and multiplied by weights that were fitted to real builds. The counts are:

| Key | What is counted |
|---|---|
| sum | Bits of adders, subtractors and magnitude comparators |
| test | Bits of equality tests and reductions |
| gate | Bits of bitwise logic, and of multiplexers that have a constant input |
| mux | Bits of multiplexers, shifters and ROMs that are made of LUTs |
| load | Bits that are assigned under a condition |
| lut_ram | Distributed RAMs |
| register | Register bits |
| absorbed | Register bits that move into a block RAM or a multiplier |
| block, half_block | Block RAMs. Two half blocks share one block |
| multiplier | Hardware multipliers |
| stored | Bits in all memories, however those are mapped |
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from math import ceil
from typing import Any

from amaranth.hdl import MemoryInstance, Shape, Signal
from amaranth.hdl._ast import Assign, Operator, Part, SwitchValue
from amaranth.lib import wiring

from ...constraints.budget import Resources
from ..families.family import Fabric, Family
from .circuit import Circuit

_KINDS = {
    **dict.fromkeys(("+", "-", "<", "<=", ">", ">="), "sum"),
    **dict.fromkeys(("==", "!=", "b", "r|", "r&", "r^"), "test"),
}
_MUX_BIT_COST, _ROM_BIT_COST = 1 / 2, 1 / 16
"""The costs that Yosys gives to one bit of a multiplexer and to one bit of a ROM in logic."""


def estimate(design: wiring.Component, family: Family) -> Resources:
    """The design's estimated resources after synthesis and before packing."""
    return priced(census(design, family).values(), family)


def priced(modules: Iterable[Counter[str]], family: Family) -> Resources:
    """The total resources of some of the modules that `census` has counted."""
    counts = sum(modules, Counter[str]())
    luts = sum(counts[kind] * weight for kind, weight in family.fabric.luts.items())
    flip_flops = family.fabric.flip_flops * (counts["register"] - counts["absorbed"])
    blocks = counts["block"] + ceil(counts["half_block"] / 2)
    return Resources(round(luts), round(flip_flops), blocks, counts["multiplier"])


def census(design: wiring.Component, family: Family) -> dict[str, Counter[str]]:
    """The counts of each module, by its path. The table above explains the keys."""
    circuit, modules = Circuit(design), defaultdict[str, Counter[str]](Counter)
    read_ports = Counter[tuple[str, Any]]()
    for path, item in circuit.used():
        if isinstance(item, MemoryInstance):
            read_ports[path, item] += 1
        else:
            modules[path].update(_logic(item, circuit, family.fabric))
    for (path, memory), reads in read_ports.items():
        modules[path].update(_memory(memory, reads, circuit, family.fabric))
        modules[path]["stored"] += Shape.cast(memory._data.shape).width * memory._data.depth
    return modules


def _memory(memory: Any, reads: int, circuit: Circuit, fabric: Fabric) -> dict[str, int]:
    """The counts for a memory with `reads` read ports, as block RAM or as LUTs if cheaper."""
    written = circuit.is_written(memory)
    width, depth = Shape.cast(memory._data.shape).width, memory._data.depth
    copies, shapes = reads, fabric.block_rams
    if reads > 1 and fabric.two_port_bits:
        copies, shapes = 1, tuple(shape for shape in shapes if shape[0] <= fabric.two_port_bits)
    blocks = copies * min(ceil(width / bits) * ceil(depth / words) for bits, words in shapes)
    bits, words = fabric.lut_ram
    rows = ceil(depth / words)
    lut_rams, mux_bits = reads * ceil(width / bits) * rows, reads * width * (rows - 1)
    cost = fabric.lut_ram_cost * lut_rams + _MUX_BIT_COST * mux_bits * (words > 1)
    forced = (width >= fabric.wide_ram_bits and rows > 1) or "ram_style" in memory._attrs
    cost_in_luts = cost if written else _ROM_BIT_COST * width * depth
    if forced or cost_in_luts >= fabric.block_ram_cost * blocks:
        one_port = not written or circuit.constant(memory._read_ports[0]._en) is None
        shares = reads == 1 and one_port and width <= fabric.two_port_bits and depth <= 512
        return {
            "half_block" if shares else "block": blocks,
            "absorbed": reads * width * fabric.absorbs_register,
        }
    if not written:
        return {"mux": width * (depth // 16), "register": width}
    return {"lut_ram": lut_rams, "mux": mux_bits, "register": width * (1 + depth * (words == 1))}


def _logic(item: Any, circuit: Circuit, fabric: Fabric) -> dict[str, int]:
    """The counts for one register, conditional assignment or expression."""
    if isinstance(item, Signal):
        return {"register": len(item)}
    if isinstance(item, Assign):
        return {"load": len(item.lhs) * (circuit.constant(item.rhs) is None)}
    operands = circuit.operands(item)
    varying = [len(operand) for operand in operands if circuit.constant(operand) is None]
    if isinstance(item, SwitchValue):
        cases = varying[1:]
        zeroed = 0 < len(cases) < len(operands) - 1
        return {"mux": sum(cases) - max(cases, default=0), "gate": len(item) * zeroed}
    if isinstance(item, Part) and len(varying) > 1:
        return {"mux": len(item.value)}
    if not (isinstance(item, Operator) and varying):
        return {}
    if item.operator == "*":
        return _product(operands, circuit, fabric)
    if item.operator in ("<<", ">>") and circuit.constant(operands[1]) is None:
        return {"mux": len(operands[0]) * len(operands[1])}
    if item.operator in ("&", "|", "^") and len(varying) > 1:
        return {"gate": max(varying)}
    return {_KINDS[item.operator]: max(varying)} if item.operator in _KINDS else {}


def _product(factors: list[Any], circuit: Circuit, fabric: Fabric) -> dict[str, int]:
    """The counts for a multiplication. A factor that is a constant power of two is only a shift."""
    constants = [value for value in map(circuit.constant, factors) if value is not None]
    if any(abs(value).bit_count() < 2 for value in constants):
        return {}
    signed = any(factor.shape().signed for factor in factors)
    a, b = (len(factor) + (signed and not factor.shape().signed) for factor in factors)
    # Each operand is cut into slices of the multiplier's width. A last slice of one bit becomes
    # gates.
    slices = ceil((a - 1) / fabric.multiplier_bits) * ceil((b - 1) / fabric.multiplier_bits)
    return {"multiplier": slices, "absorbed" if slices == 1 else "sum": a + b}
