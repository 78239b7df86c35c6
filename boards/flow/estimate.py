"""What a design would take of an FPGA, counted in its source with no synthesis.

RAMs and multipliers are mapped by the synthesiser's own rules. For LUTs, the bits of each kind of
logic are counted and weighted as in real builds.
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
_CHOICE_COST, _ROM_BIT_COST = 1 / 2, 1 / 16
"""As Yosys weighs a bit of a multiplexer and of a table in logic."""


def estimate(design: wiring.Component, family: Family) -> Resources:
    """As after synthesis, before packing."""
    return priced(census(design, family).values(), family)


def priced(modules: Iterable[Counter[str]], family: Family) -> Resources:
    """What these modules of a census take together."""
    counts = sum(modules, Counter[str]())
    luts = sum(counts[kind] * weight for kind, weight in family.fabric.luts.items())
    flip_flops = family.fabric.flip_flops * (counts["register"] - counts["absorbed"])
    blocks = counts["block"] + ceil(counts["half_block"] / 2)
    return Resources(round(luts), round(flip_flops), blocks, counts["multiplier"])


def census(design: wiring.Component, family: Family) -> dict[str, Counter[str]]:
    """By the path of each module: its bits of each kind of logic, its blocks, and bits `stored`."""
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
    written = circuit.is_written(memory)
    width, depth = Shape.cast(memory._data.shape).width, memory._data.depth
    copies, shapes = reads, fabric.block_rams
    if reads > 1 and fabric.two_port_bits:
        copies, shapes = 1, tuple(shape for shape in shapes if shape[0] <= fabric.two_port_bits)
    blocks = copies * min(ceil(width / bits) * ceil(depth / words) for bits, words in shapes)
    bits, words = fabric.lut_ram
    rows = ceil(depth / words)
    small, choice = reads * ceil(width / bits) * rows, reads * width * (rows - 1)
    cost = fabric.lut_ram_cost * small + _CHOICE_COST * choice * (words > 1)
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
        return {"choice": width * (depth // 16), "register": width}
    return {"small_ram": small, "choice": choice, "register": width * (1 + depth * (words == 1))}


def _logic(item: Any, circuit: Circuit, fabric: Fabric) -> dict[str, int]:
    if isinstance(item, Signal):
        return {"register": len(item)}
    if isinstance(item, Assign):
        return {"load": len(item.lhs) * (circuit.constant(item.rhs) is None)}
    operands = circuit.operands(item)
    varying = [len(operand) for operand in operands if circuit.constant(operand) is None]
    if isinstance(item, SwitchValue):
        cases = varying[1:]
        zeroed = 0 < len(cases) < len(operands) - 1
        return {"choice": sum(cases) - max(cases, default=0), "gate": len(item) * zeroed}
    if isinstance(item, Part) and len(varying) > 1:
        return {"choice": len(item.value)}
    if not (isinstance(item, Operator) and varying):
        return {}
    if item.operator == "*":
        return _product(operands, circuit, fabric)
    if item.operator in ("<<", ">>") and circuit.constant(operands[1]) is None:
        return {"choice": len(operands[0]) * len(operands[1])}
    if item.operator in ("&", "|", "^") and len(varying) > 1:
        return {"gate": max(varying)}
    return {_KINDS[item.operator]: max(varying)} if item.operator in _KINDS else {}


def _product(factors: list[Any], circuit: Circuit, fabric: Fabric) -> dict[str, int]:
    fixed = [value for value in map(circuit.constant, factors) if value is not None]
    if any(abs(value).bit_count() < 2 for value in fixed):
        return {}
    signed = any(factor.shape().signed for factor in factors)
    a, b = (len(factor) + (signed and not factor.shape().signed) for factor in factors)
    # A slice of one bit is made of gates.
    slices = ceil((a - 1) / fabric.multiplier_bits) * ceil((b - 1) / fabric.multiplier_bits)
    return {"multiplier": slices, "absorbed" if slices == 1 else "sum": a + b}
